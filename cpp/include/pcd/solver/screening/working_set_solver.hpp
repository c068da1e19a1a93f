// The fast solver: choose a working set, solve a batch of lambdas on it, check them all in one
// pass.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "pcd/matrix/gram/columns.hpp"
#include "pcd/solver/glm/proximal_newton.hpp"
#include "pcd/solver/screening/kkt_screen.hpp"
#include "pcd/solver/solver.hpp"

namespace pcd::detail {

class WorkingSetSolver final : public Solver {
 public:
  // `scaled_loss` is null for least squares.
  WorkingSetSolver(const Design& design, const Penalties& penalties,
                   const SolverOptions& solver_options, Context& context,
                   ScaledLoss* scaled_loss = nullptr)
      : design_(design),
        penalties_(penalties),
        solver_options_(solver_options),
        context_(context),
        scaled_loss_(scaled_loss) {
    rebuild(design.gram.size() > 0);
    // If the unpenalised columns have no minimiser of their own, then no lambda has one.
    if (scaled_loss != nullptr && !working_set_->members.empty())
      separating_ = fit_unpenalized().separating;
  }

  double lasso_lambda_max() override {
    if (working_set_->members.empty()) return screen_->first_entry_lambda();
    const Solution null = fit_unpenalized();
    if (is_gram_ && !can_trust_gram(null)) {
      rebuild(false);
      return lasso_lambda_max();
    }
    if (!is_gram_) screen_->score_by(null.residual);
    refill(kInfinity, {});
    double largest = 0;
    for (const Index slot : working_set_->members) {
      const Variable& v = (*working_set_)[slot];
      // Data that is dependent but for its own rounding leaves correlations of this size.
      if (std::abs(v.correlation) <= 1e-13 * working_set_->response_norm()) continue;
      largest = (std::max)(largest, screen_->entry_lambda(v.column, v.correlation));
    }
    std::vector<KktScreen::KktCheck> checks{{&null.residual, largest, kInfinity}};
    if (!screen_->is_complete() && largest > 0) screen_->check(checks, null.residual);
    is_ready_ = screen_->is_complete();
    return top_ = (std::max)(largest, checks[0].entry_lambda);
  }

  void start_from(const Coefficients& start) override {
    working_set_->assign(start);
    latest_ = earlier_ = {};
    top_ = 0;
    is_ready_ = false;
    if (!is_gram_ && !screen_->is_complete()) screen_->score_by(solver_->dual());
  }

  void solve(const std::vector<double>& lambdas, Index most_nonzero,
             const SolutionCallback& callback) override {
    Index spent = 0;  // rounds, on the first lambda that is not yet accepted
    bool is_retrying = false;
    for (Index next = 0; next < length(lambdas);) {
      if (!is_retrying) spent = approach(lambdas[next]);
      refill(latest_lambda(), earlier_);
      std::vector<Solution> batch =
          solve_batch(lambdas, next, std::exchange(spent, 0), most_nonzero);
      const Index accepted = count_valid(batch);
      for (Index k = 0; k < accepted; ++k) {
        if (!batch[k].is_separated()) batch[k].separating = separating_;
        if (solver_options_.knows_null) replace_if_worse_than_null(batch[k]);
        if (!callback(batch[k])) return;
        remember(std::move(batch[k]));
      }
      next += accepted;
      growth_factor_ = accepted == 0 ? 2 * growth_factor_ : (std::max)(1.0, growth_factor_ / 2);
      is_retrying = accepted < length(batch);
      if (is_retrying) {
        context_.counts.rollbacks += length(batch) - accepted;
        spent = batch[accepted].iterations;
        go_back_to(batch[accepted], accepted + 1 < length(batch));
      }
    }
  }

  Solution solve(double lambda) {
    solve({lambda}, penalties_.size(), [](const Solution& /*solution*/) { return true; });
    return latest_;
  }

 private:
  static constexpr double kLongStep = 0.5;  // as a ratio of lambdas
  static constexpr double kLoosestGramError = 1e-6;
  static constexpr double kObjectiveRounding = 1e-11;  // what any certificate leaves out,
  static constexpr double kNullRounding = 1e-13;       // as shares of these two objectives

  // Starts afresh, on the Gram matrix or on X itself.
  void rebuild(bool uses_gram) {
    is_gram_ = uses_gram;
    is_ready_ = false;
    std::unique_ptr<Columns> columns =
        is_gram_ ? std::make_unique<GramColumns>(design_.gram, context_) : design_.columns();
    if (scaled_loss_ == nullptr) {
      working_set_ = std::make_unique<WorkingSet>(std::move(columns), penalties_, context_);
      solver_ = std::make_unique<LassoSubproblem>(
          *working_set_, solver_options_.l1_ratio,
          is_gram_ ? ActiveSetNewton::kGramResolution : ActiveSetNewton::kFinestResolution);
    } else {
      auto curved = std::make_unique<QuadraticModel>(std::move(columns), *scaled_loss_);
      QuadraticModel& model = *curved;
      working_set_ = std::make_unique<WorkingSet>(std::move(curved), penalties_, context_);
      solver_ = std::make_unique<ProximalNewton>(*working_set_, model, *scaled_loss_,
                                                 solver_options_.l1_ratio);
    }
    screen_ = std::make_unique<KktScreen>(design_, penalties_, *working_set_);

    Indices unpenalized;
    for (Index j = 0; j < penalties_.factor.values.size(); ++j) {
      if (penalties_.factor[j] == 0 && penalties_.is_usable(j)) unpenalized.push_back(j);
    }
    working_set_->admit(unpenalized);
    top_ = screen_->first_entry_lambda();
  }

  Solution fit_unpenalized() {
    solver_->resume(0, {});
    // An error in the correlations is the square root of one in the objective.
    return solver_->solve(0, 1e-14, 1000);
  }

  double latest_lambda() const { return latest_.residual.size() > 0 ? latest_.lambda : kInfinity; }

  void remember(Solution solution) {
    if (solution.lambda != latest_.lambda) earlier_ = std::move(latest_);
    latest_ = std::move(solution);
  }

  // Chooses the working set anew, unless the last choice still stands. See LassoSubproblem::resume.
  void refill(double lambda, const Solution& earlier, Index extra = 0) {
    if (std::exchange(is_ready_, true)) return;
    if (is_gram_ || solver_options_.l1_ratio == 0) {
      screen_->admit_all();
    } else {
      // An iterative solver pays dearly for a column that arrives late.
      screen_->refill(solver_->is_sweeping() ? 2.5 * growth_factor_ : growth_factor_, extra);
    }
    solver_->resume(lambda, earlier);
  }

  // A long step down lets in crowds of columns that then leave again. This takes it in short ones,
  // roughly and unchecked, and returns the rounds spent.
  Index approach(double target) {
    if (solver_options_.l1_ratio == 0) return 0;
    const double from =
        latest_lambda() < kInfinity ? latest_.lambda : top_ / solver_options_.l1_ratio;
    if (target >= kLongStep * from) return 0;
    // Sweeps take a crowd in their stride, as long as it is well short of the number of rows.
    const Index violator_count = working_set_->columns().is_sparse()
                                     ? screen_->violator_count(target * solver_options_.l1_ratio)
                                     : 0;
    if (real(violator_count) > context_.tuning.small_crowd &&
        2 * violator_count < working_set_->residual.size()) {
      ++context_.counts.crowd_steps;
      is_ready_ = false;
      refill(latest_lambda(), earlier_, violator_count);
      return 0;
    }
    const double ratio = (std::max)(target / from, 1e-4);
    const auto steps = static_cast<Index>(std::ceil(std::log(ratio) / std::log(0.65)));
    Index spent = 0;
    for (Index step = 1; step < steps && 2 * (spent + 2) <= solver_options_.max_iter; ++step) {
      refill(latest_lambda(), earlier_);
      remember(solver_->solve(from * std::pow(ratio, real(step) / real(steps)), 1e-2, 2));
      spent += latest_.iterations;
      ++context_.counts.short_steps;
      if (screen_->is_complete() || (step != 2 && !screen_->is_running_out())) continue;
      screen_->score_by(earlier_.residual.size() > 0 ? forecast(earlier_, latest_)
                                                     : latest_.residual);
      is_ready_ = false;
    }
    return spent;
  }

  // From lambdas[first] on, which has had `spent` rounds already.
  std::vector<Solution> solve_batch(const std::vector<double>& lambdas, Index first, Index spent,
                                    Index most_nonzero) {
    const Index admissions = working_set_->admissions();
    std::vector<Solution> batch;
    Index next = first;
    do {
      solver_->look_ahead(&lambdas[next], length(lambdas) - next, solver_options_.tol);
      Index rounds = solver_options_.max_iter - spent;
      if (is_gram_)
        rounds = (std::min)(rounds, static_cast<Index>(context_.tuning.most_gram_rounds));
      if (!separating_.empty()) rounds = (std::min)(rounds, ProximalNewton::kMostRoundsIfSeparated);
      batch.push_back(solver_->solve(lambdas[next], solver_options_.tol, rounds));
      batch.back().iterations += std::exchange(spent, 0);
    } while (++next < length(lambdas) && may_extend(batch, lambdas[next], most_nonzero));
    // A latecomer would be checked against the earlier solutions neither here nor by the screen.
    if (working_set_->admissions() != admissions)
      throw std::logic_error("pcd's pool grew within a batch");
    return batch;
  }

  bool may_extend(const std::vector<Solution>& batch, double next, Index most_nonzero) const {
    const Solution& last = batch.back();
    return !screen_->is_complete() && real(length(batch)) < context_.tuning.largest_batch &&
           last.converged && next > kLongStep * last.lambda &&
           length(last.coefficients.columns) <= most_nonzero &&
           (solver_->works_in_lanes() ? solver_->has_guess(next) : !screen_->is_running_out());
  }

  // Extends the certificates from the working set to all columns, and counts the leading solutions
  // that need no more work.
  Index count_valid(std::vector<Solution>& batch) {
    if (is_gram_) return accept_from_gram(batch[0]) ? 1 : 0;
    if (screen_->is_complete()) return length(batch);
    std::vector<KktScreen::KktCheck> checks;
    for (const Solution& solution : batch) {
      const double strength = Lambda::of(solution.lambda, solver_options_.l1_ratio).l1;
      const double least = solution.certificate.least_dual_factor(solver_options_.tol);
      const bool is_final = solution.iterations >= solver_options_.max_iter || least <= 0;
      checks.push_back({&solution.residual, strength, is_final ? kInfinity : strength / least});
    }
    screen_->check(checks, forecast(batch[(length(batch) - 1) / 2], batch.back()));
    is_ready_ = false;
    for (Index k = 0; k < length(checks); ++k) {
      if (checks[k].entry_lambda > 0)
        batch[k].certificate.shrink_dual(checks[k].strength / checks[k].entry_lambda);
      batch[k].converged = batch[k].certificate.gap() <= solver_options_.tol;
    }
    return length(checks);
  }

  // The residual a little beyond `last`, as the trend in residual / lambda has it.
  static Vector forecast(const Solution& earlier, const Solution& last) {
    if (earlier.lambda == last.lambda) return last.residual;
    return last.residual + 0.5 * (last.residual - last.lambda / earlier.lambda * earlier.residual);
  }

  // How far rounding errors in the Gram matrix can move the objective, as a share of its scale.
  double gram_rounding(const Solution& solution) const {
    double size = working_set_->response_norm();
    for (const double value : solution.coefficients.values) size += std::abs(value);
    return size > 0 ? design_.gram_error * square(size) / 2 / solution.certificate.scale() : 0;
  }

  // The loss is reported too, so the error must be small however loose the tolerance.
  bool can_trust_gram(const Solution& solution) const {
    return (solution.converged || solution.iterations >= solver_options_.max_iter) &&
           gram_rounding(solution) <= (std::min)(solver_options_.tol, kLoosestGramError) / 2;
  }

  // Adds that error to the gap, unless it is of the size that any certificate leaves out.
  bool accept_from_gram(Solution& solution) {
    if (!can_trust_gram(solution)) return false;
    Certificate& certificate = solution.certificate;
    const double rounding = gram_rounding(solution) * certificate.scale();
    if (rounding >
        kObjectiveRounding * certificate.objective + kNullRounding * working_set_->null_loss())
      certificate.excess += rounding;
    solution.converged = certificate.gap() <= solver_options_.tol;
    context_.counts.gram_solutions += Index{solution.converged};
    return solution.converged || solution.iterations >= solver_options_.max_iter;
  }

  // A loose tolerance or few rounds can leave a poor start worse than no features at all. The lower
  // bound that was proven there still stands.
  void replace_if_worse_than_null(Solution& solution) const {
    const double null =
        scaled_loss_ != nullptr ? scaled_loss_->null_loss() : working_set_->null_loss();
    Certificate& certificate = solution.certificate;
    const double rounding = scaled_loss_ != nullptr ? scaled_loss_->rounding() : 0;
    if (certificate.objective <= null * (1 + 16 * kEpsilon) + rounding) return;
    certificate.excess = (std::max)(null - certificate.lower_bound(), 0.0);
    certificate.loss = certificate.objective = null;
    solution.coefficients = {};
    solution.converged = certificate.gap() <= solver_options_.tol;
    if (scaled_loss_ == nullptr) return;
    solution.intercept = scaled_loss_->null_intercept();
    solution.log_hazard = scaled_loss_->null_log_hazard();
  }

  void go_back_to(const Solution& rejected, bool has_moved_on) {
    if (is_gram_) {
      ++context_.counts.gram_failures;
      // Rounding can carry coefficients so far along a flat direction that nothing brings them
      // back.
      const bool is_lost = !(gram_rounding(rejected) < 1);
      rebuild(false);
      return start_from(is_lost ? Coefficients() : rejected.coefficients);
    }
    if (has_moved_on) working_set_->assign(rejected.coefficients);
    refill(rejected.lambda, latest_);
  }

  const Design& design_;
  const Penalties& penalties_;
  SolverOptions solver_options_;
  Context& context_;
  ScaledLoss* scaled_loss_;
  Indices separating_;  // of the unpenalised columns
  bool is_gram_ = false;
  bool is_ready_ = false;  // the working set is chosen, and its correlations are up to date
  std::unique_ptr<WorkingSet> working_set_;
  std::unique_ptr<KktScreen> screen_;
  std::unique_ptr<LassoSubproblem> solver_;
  double top_ = 0;   // about the L1 strength at which the starting point is optimal; 0 if unknown
  Solution latest_;  // the last two that were accepted
  Solution earlier_;
  double growth_factor_ = 1;
};

}  // namespace pcd::detail
