// For a wide dense X and a penalty with a ridge: the dual method on the stretch of the path that it
// suits, and a WorkingSetSolver before and after.
#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/solver/ridge/dual_walk.hpp"
#include "pcd/solver/ridge/linear_map.hpp"
#include "pcd/solver/ridge/screened_map.hpp"
#include "pcd/solver/screening/working_set_solver.hpp"

namespace pcd::detail {

class WideRidgeSolver final : public Solver {
 public:
  static bool suits(const Rows& rows, Index columns, const ScaledLoss* loss,
                    const SolverOptions& options, const Tuning& tuning) {
    return options.l1_ratio < 1 && rows.count < columns &&
           real(rows.count) <= tuning.most_dual_rows && (loss == nullptr || suits(*loss));
  }

  // `loss` is null for least squares.
  WideRidgeSolver(const DenseSource& source, const Rows& rows, const Design& design,
                  const Penalties& penalties, const SolverOptions& options, Context& context,
                  ScaledLoss* loss)
      : source_(source),
        rows_(rows),
        design_(design),
        penalties_(penalties),
        options_(options),
        context_(context),
        loss_(loss),
        weighted_rows_(real((rows.root.array() > 0).count())) {
    options_.needs_residuals = true;
  }

  double lasso_lambda_max() override { return primal().lasso_lambda_max(); }

  void start_from(const Coefficients& start) override {
    primal().start_from(start);
    has_start_ = true;
  }

  void solve(const std::vector<double>& lambdas, Index most_nonzero,
             const SolutionCallback& callback) override {
    Index done = 0;
    bool goes_on = true;
    const SolutionCallback report = [&](const Solution& solution) {
      ++done;
      return goes_on = callback(solution);
    };
    std::deque<Solution> recent;  // they show the dual method the trend
    bool takes_over = can_start_cold(lambdas, most_nonzero) && basis().is_sound();
    if (takes_over) {
      recent.push_back(null_solution());
    } else {
      primal().solve(lambdas, most_nonzero, [&](const Solution& solution) {
        if (!report(solution)) return false;
        if (length(recent) > kLine) recent.pop_front();
        recent.push_back(solution);
        takes_over = can_take_over(recent, lambdas, done) && basis().is_sound();
        return !takes_over;
      });
    }
    if (!takes_over) return;

    primal_.reset();  // each frees its memory for the other
    const Coefficients last = walk(recent, lambdas, done, report);
    if (!goes_on || done == length(lambdas)) return;
    ++context_.counts.fallbacks;
    if (done > 0) primal().start_from(last);
    primal().solve({lambdas.begin() + done, lambdas.end()}, most_nonzero, callback);
  }

 private:
  // With several classes or strata, a dual point has constraints that the method does not keep.
  static bool suits(const ScaledLoss& loss) {
    const MatrixXd times = loss.loss().event_times();
    const bool has_strata = times.size() > 0 && times(0, 0) != times(times.rows() - 1, 0);
    return loss.classes() == 1 && !has_strata && loss.null_loss() > 0;
  }

  WorkingSetSolver& primal() {
    if (!primal_) primal_.emplace(design_, penalties_, options_, context_, loss_);
    return *primal_;
  }

  const UnpenalizedBasis& basis() {
    if (!basis_) basis_.emplace(design_, penalties_, rows_, loss_);
    return *basis_;
  }

  // Returns the last coefficients that were reported.
  Coefficients walk(const std::deque<Solution>& recent, const std::vector<double>& lambdas,
                    Index next, const SolutionCallback& report) {
    const std::unique_ptr<PrimalMap> map = make_map();
    DualWalk dual(*map, basis(), rows_, loss_, penalties_.size(), options_, context_);
    for (const Solution& solution : recent) dual.pass(solution);
    dual.solve(lambdas, next, report);
    return dual.coefficients().columns.empty() ? recent.back().coefficients : dual.coefficients();
  }

  bool is_linear() const {
    return options_.l1_ratio == 0 && (penalties_.lower.values.array() == -kInfinity).all() &&
           (penalties_.upper.values.array() == kInfinity).all();
  }

  std::unique_ptr<PrimalMap> make_map() const {
    if (is_linear()) return std::make_unique<LinearMap>(source_, rows_, penalties_, context_);
    return std::make_unique<ScreenedMap>(design_, penalties_, options_.l1_ratio, context_);
  }

  // Only the other solver can use a start, or tell whether unpenalised columns separate the rows.
  bool can_start_cold(const std::vector<double>& lambdas, Index most_nonzero) const {
    Index usable = 0;
    for (Index j = 0; j < penalties_.size(); ++j) usable += Index{penalties_.is_usable(j)};
    return is_linear() && !has_start_ && pays_for_kernel(lambdas, 0) && usable <= most_nonzero &&
           share_of(usable) >= kDualSupportShare &&
           (loss_ == nullptr || penalties_.unpenalized().empty());
  }

  bool can_take_over(const std::deque<Solution>& recent, const std::vector<double>& lambdas,
                     Index done) const {
    const Solution& last = recent.back();
    return last.converged && !last.is_separated() && share_of(last) >= kDualSupportShare &&
           pays_for_kernel(lambdas, done) &&
           (is_linear() || expected_saving(recent, lambdas, done) >= kTakeOverCost) &&
           damping(last) >= kLeastDualDamping;
  }

  double share_of(Index support) const { return real(support) / weighted_rows_; }
  double share_of(const Solution& own) const { return share_of(length(own.coefficients.columns)); }

  // Whether enough positive lambdas are left.
  bool pays_for_kernel(const std::vector<double>& lambdas, Index done) const {
    const Index end = done + ceil_div(rows_.count, kRowsPerDualLambda);
    return end <= length(lambdas) && lambdas[end - 1] > 0;
  }

  double expected_saving(const std::deque<Solution>& recent, const std::vector<double>& lambdas,
                         Index done) const {
    const Solution& last = recent.back();
    const double behind = std::log(recent[0].lambda / last.lambda);
    const double ahead = std::log((std::min)(last.lambda / lambdas.back(), kLongestGrowth));
    const double growth = behind > 0 ? (share_of(last) - share_of(recent[0])) * ahead / behind : 0;
    const double even =
        loss_ && loss_->loss().coupling() ? kCoupledBreakEvenShare : kBreakEvenShare;
    return (share_of(last) + growth / 2 - even) * real(length(lambdas) - done);
  }

  // See kLeastDualDamping. The loss was last expanded at about this solution.
  double damping(const Solution& solution) const {
    Index count = 0;
    double trace = 0;
    for (const Index j : solution.coefficients.columns) {
      if (penalties_.factor[j] == 0) continue;
      ++count;
      trace += 1 / penalties_[j].l2;
    }
    if (count == 0) return 0;
    const double curvature = loss_ ? loss_->loss().share.dot(loss_->loss().curvature.col(0)) : 1;
    const double ridge = solution.lambda * (1 - options_.l1_ratio) * real(count) / trace;
    return share_of(count) + ridge / curvature;
  }

  Solution null_solution() const {
    Solution null;
    null.lambda = kInfinity;
    null.residual.setZero(rows_.root.size());
    if (loss_ != nullptr) null.intercept = loss_->null_intercept();
    return null;
  }

  const DenseSource& source_;
  const Rows& rows_;
  const Design& design_;
  const Penalties& penalties_;
  SolverOptions options_;
  Context& context_;
  ScaledLoss* loss_;
  double weighted_rows_;
  std::optional<WorkingSetSolver> primal_;
  std::optional<UnpenalizedBasis> basis_;
  bool has_start_ = false;
};

}  // namespace pcd::detail
