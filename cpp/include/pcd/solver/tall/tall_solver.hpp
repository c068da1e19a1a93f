// Paths of a loss that is a sum over rows: GramNewton where X is tall and the support large enough,
// and a general solver before that, and for whatever GramNewton cannot prove.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/penalty/entry_lambda.hpp"
#include "pcd/solver/solver.hpp"
#include "pcd/solver/tall/gram_newton.hpp"

namespace pcd::detail {

class TallSolver final : public Solver {
 public:
  // Both may return null, though not both at once: for an X whose Gram matrix would save no time,
  // and for one whose columns do not fit in memory.
  using MakePasses = std::function<std::unique_ptr<Passes>()>;
  using MakeGeneral = std::function<std::unique_ptr<Solver>()>;

  TallSolver(MakePasses make_passes, MakeGeneral make_general, const Design& design,
             const Penalties& penalties, const SolverOptions& options, Context& context,
             const ScaledLoss& loss)
      : make_passes_(std::move(make_passes)),
        make_general_(std::move(make_general)),
        design_(design),
        penalties_(penalties),
        options_(options),
        context_(context),
        loss_(loss) {
    const Indices unpenalized = penalties.unpenalized();
    const bool is_exact = loss.null_loss() == 0;
    if (is_exact && has_general()) {
      make_passes_ = nullptr;
    } else if (!is_worth_gram(length(unpenalized)) || !make_newton()) {
      general_ = make_general_();
    } else if (!is_exact && !unpenalized.empty()) {
      fit_unpenalized();
    } else {
      for (Index j = 0; j < penalties.size(); ++j) raise_top(j, design.stats[j].correlation);
    }
  }

  double lasso_lambda_max() override { return newton_ ? top_ : general_->lasso_lambda_max(); }

  void start_from(const Coefficients& start) override {
    latest_ = {kInfinity, start, {}, 0, false, {}, loss_.null_intercept()};
    if (!newton_) general_->start_from(start);
  }

  void solve(const std::vector<double>& lambdas, Index most_nonzero,
             const SolutionCallback& callback) override {
    Index left = length(lambdas);
    const auto rest = [&] { return std::vector(lambdas.end() - left, lambdas.end()); };
    const SolutionCallback report = [&](const Solution& solution) {
      left = callback(solution) ? left - 1 : 0;
      return left > 0;
    };
    if (!newton_) {
      general_->solve(lambdas, most_nonzero, [&](const Solution& solution) {
        if (!report(solution)) return false;
        if (solution.is_separated() || left < kLambdasForGram ||
            !is_worth_gram(length(solution.coefficients.columns)))
          return true;
        latest_ = solution;
        return !make_newton();
      });
    }
    if (left == 0) return;
    general_.reset();
    walk(rest(), report);
    if (left == 0) return;
    give_up();
    if (latest_) general_->start_from(latest_->coefficients);
    general_->solve(rest(), most_nonzero, report);
  }

 private:
  // Whether the general solver's working set would be a large part of X.
  bool is_worth_gram(Index support) const {
    const double k = real(support);
    return make_passes_ && k + context_.tuning.spares(real(penalties_.size()), k) >=
                               design_.least_columns_for_gram();
  }

  bool make_newton() {
    std::unique_ptr<Passes> passes = make_passes_();
    if (!passes) {
      make_passes_ = nullptr;
      return false;
    }
    ++context_.counts.weighted_grams;
    newton_.emplace(std::move(passes), penalties_, loss_, options_.l1_ratio, context_);
    return true;
  }

  bool has_general() {
    if (!general_) general_ = make_general_();
    return general_ != nullptr;
  }

  void give_up() {
    ++context_.counts.gram_failures;
    newton_.reset();
  }

  // If the unpenalised columns have no minimiser of their own, then no lambda has one.
  void fit_unpenalized() {
    const Lane lane = newton_->fit_unpenalized();
    if (!lane.is_certain(kFinestTol) && has_general()) return give_up();
    separating_ = newton_->separating_columns(lane);
    const Vector correlations = newton_->correlations();
    for (Index j = 0; j < penalties_.size(); ++j) raise_top(j, correlations[j]);
  }

  // A loss's residuals have absolute rounding errors, and a grid within those could not be solved.
  void raise_top(Index j, double correlation) {
    if (std::abs(correlation) > kEpsilon * loss_.loss().unit())
      top_ = (std::max)(top_, EntryLambda::of(penalties_, j).at(correlation));
  }

  // Stops at a lambda that the general solver is to take over.
  void walk(const std::vector<double>& lambdas, const SolutionCallback& report) {
    if (latest_) newton_->start_from(latest_->coefficients, latest_->intercept[0]);
    const double from = latest_ ? latest_->lambda : top_ > 0 ? top_ / options_.l1_ratio : 0;
    newton_->solve(from, lambdas, options_, [&](const Lane& lane) {
      Solution solution = solution_of(lane);
      const bool is_final = lane.is_certain(options_.tol) ||
                            (lane.rounds >= options_.max_iter && lane.lambda > 0) || !has_general();
      // An unproven point can be astray, where a general solver would never find its way back.
      if (is_final || solution.converged) latest_ = solution;
      context_.counts.gram_solutions += Index{is_final && solution.converged};
      return is_final && report(solution);
    });
  }

  Solution solution_of(const Lane& lane) {
    Solution solution{
        lane.lambda, lane.point->coefficients(),           lane.certificate, lane.rounds, false,
        {},          Vector::Constant(1, lane.point->mean)};
    Certificate& certificate = solution.certificate;
    solution.separating = separating_.empty() ? newton_->separating_columns(lane) : separating_;
    // Under separation there may be no dual point. Steps then gain over half of what is left.
    if (solution.is_separated() && certificate.gap() > options_.tol) {
      certificate.excess = (std::min)(2 * lane.gain, certificate.objective);
      certificate.kind = GapKind::estimate;
    }
    if (loss_.null_loss() == 0) certificate = {};
    solution.converged = certificate.gap() <= options_.tol;
    replace_if_worse(solution, loss_.null_model(), options_.tol);
    return solution;
  }

  MakePasses make_passes_;
  MakeGeneral make_general_;
  const Design& design_;
  const Penalties& penalties_;
  SolverOptions options_;
  Context& context_;
  const ScaledLoss& loss_;
  std::optional<GramNewton> newton_;  // while there is none, there is a general solver
  std::unique_ptr<Solver> general_;
  double top_ = 0;                  // lambda_max for the lasso
  Indices separating_;              // of the unpenalised columns
  std::optional<Solution> latest_;  // or else the user's start
};

}  // namespace pcd::detail
