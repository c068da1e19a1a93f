// The driver: select a working set, solve a batch of lambdas on it, check the KKT conditions of all
// the other columns in one pass, and repeat from the first solution that fails.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/matrix/gram/columns.hpp"
#include "pcd/solver/glm/proximal_newton.hpp"
#include "pcd/solver/screening/gram_rounding.hpp"
#include "pcd/solver/screening/kkt_screen.hpp"
#include "pcd/solver/solver.hpp"

namespace pcd::detail {

class WorkingSetSolver final : public Solver {
 public:
  // `loss` is null for least squares.
  WorkingSetSolver(const Design& design, const Penalties& penalties, const SolverOptions& options,
                   Context& context, ScaledLoss* loss = nullptr)
      : design_(&design), penalties_(penalties), options_(options), context_(context), loss_(loss) {
    restart(design.gram.size() > 0);
    // If the unpenalised columns have no minimiser of their own, then no lambda has one.
    if (loss != nullptr && !set_->members.empty()) separating_ = fit_unpenalized().separating;
  }

  void solve(const std::vector<double>& lambdas, Index most_nonzero,
             const SolutionCallback& callback) override {
    try_deferred_gram(lambdas.back());
    try_weighted_gram(lambdas[0]);
    Index spent = approach(lambdas[0]);  // rounds, on the first lambda that is not yet accepted
    for (Index next = 0;;) {
      select_working_set(latest_lambda(), earlier_);
      std::vector<Solution> batch = solve_batch(lambdas, next, spent, most_nonzero);
      const Index accepted = check_kkt(batch);
      for (Index k = 0; k < accepted; ++k) {
        if (!accept(std::move(batch[k]), callback)) return;
      }
      next += accepted;
      growth_factor_ = accepted == 0 ? 2 * growth_factor_ : (std::max)(1.0, growth_factor_ / 2);
      if (next == length(lambdas)) return;
      spent = accepted < length(batch) ? roll_back(batch, accepted) : approach(lambdas[next]);
    }
  }

  Solution solve(double lambda) {
    solve({lambda}, penalties_.size(), [](const Solution& /*solution*/) { return true; });
    return latest_;
  }

  void start_from(const Coefficients& start) override {
    set_->assign(start);
    latest_ = earlier_ = {};
    top_ = 0;
    is_selected_ = false;
    if (!is_gram_ && !screen_->is_complete()) screen_->score_by(subproblem_->dual());
  }

  double lasso_lambda_max() override {
    if (set_->members.empty()) return explains_nothing() ? 0 : screen_->first_entry_lambda();
    const Solution null = fit_unpenalized();
    if (is_gram_ && !can_trust_gram(null)) {
      restart(false);
      return lasso_lambda_max();
    }
    if (!is_gram_) screen_->score_by(null.residual);
    select_working_set(kInfinity, {});
    double largest = 0;
    for (const Index slot : set_->members) {
      const Variable& v = (*set_)[slot];
      if (std::abs(v.correlation) <= kDependentNoise * set_->noise()) continue;
      largest = (std::max)(largest, screen_->entry_lambda(v.column, v.correlation));
    }
    std::vector<KktCheck> checks{{&null.residual, largest, kInfinity}};
    if (!screen_->is_complete() && largest > 0) screen_->check(checks, null.residual);
    is_selected_ = screen_->is_complete();
    return top_ = (std::max)(largest, checks[0].entry_lambda);
  }

 private:
  // Chooses the members anew, unless the last choice still stands. See Subproblem::resume.
  void select_working_set(double lambda, const Solution& earlier, Index extra = 0) {
    if (std::exchange(is_selected_, true)) return;
    if (is_gram_ || options_.l1_ratio == 0) {
      screen_->admit_all();
    } else {
      screen_->refill(growth_factor_ * (subproblem_->is_sweeping() ? kSweepingGrowth : 1), extra);
    }
    subproblem_->resume(lambda, earlier);
  }

  // From lambdas[first] on, which has had `spent` rounds already.
  std::vector<Solution> solve_batch(const std::vector<double>& lambdas, Index first, Index spent,
                                    Index most_nonzero) {
    const Index admissions = set_->admissions();
    std::vector<Solution> batch;
    Index next = first;
    do {
      subproblem_->look_ahead(&lambdas[next], length(lambdas) - next, options_.tol);
      Index rounds = options_.max_iter - spent;
      if (is_gram_)
        rounds = (std::min)(rounds, static_cast<Index>(context_.tuning.most_gram_rounds));
      if (!separating_.empty()) rounds = (std::min)(rounds, kMostRoundsIfSeparated);
      batch.push_back(subproblem_->solve(lambdas[next], options_.tol, rounds));
      batch.back().iterations += std::exchange(spent, 0);
      ++next;
    } while (next < length(lambdas) && may_extend(batch, lambdas[next], most_nonzero));
    // A latecomer would be checked against the earlier solutions neither here nor by the screen.
    if (set_->admissions() != admissions)
      throw std::logic_error("pcd's working set grew within a batch");
    return batch;
  }

  bool may_extend(const std::vector<Solution>& batch, double next, Index most_nonzero) const {
    const Solution& last = batch.back();
    return !screen_->is_complete() && real(length(batch)) < context_.tuning.largest_batch &&
           last.converged && next > kLongLambdaStep * last.lambda &&
           length(last.coefficients.columns) <= most_nonzero &&
           (subproblem_->looks_ahead() ? subproblem_->has_prepared(next)
                                       : !screen_->is_running_out());
  }

  // Extends the certificates from the working set to all columns, and counts the leading solutions
  // that need no more work.
  Index check_kkt(std::vector<Solution>& batch) {
    if (is_gram_) return check_gram(batch[0]) ? 1 : 0;
    if (screen_->is_complete()) return length(batch);
    std::vector<KktCheck> checks;
    for (const Solution& solution : batch) {
      const double strength = Lambda::of(solution.lambda, options_.l1_ratio).l1;
      // Without a penalty, a column that would hardly lower the loss may still separate the rows.
      const bool is_strict = loss_ != nullptr && solution.lambda == 0 && !solution.is_separated();
      const double least = is_strict ? 1 : solution.certificate.least_dual_factor(options_.tol);
      const bool is_final = solution.iterations >= options_.max_iter || least <= 0;
      checks.push_back({&solution.residual, strength, is_final ? kInfinity : strength / least});
    }
    screen_->check(checks, forecast(batch[(length(batch) - 1) / 2], batch.back()));
    is_selected_ = false;
    for (Index k = 0; k < length(checks); ++k) {
      if (checks[k].entry_lambda > 0)
        batch[k].certificate.shrink_dual(checks[k].strength / checks[k].entry_lambda);
      batch[k].converged = batch[k].certificate.gap() <= options_.tol;
    }
    return length(checks);
  }

  // Returns whether to go on.
  bool accept(Solution solution, const SolutionCallback& callback) {
    if (!solution.is_separated()) solution.separating = separating_;
    replace_if_worse(solution, null_, options_.tol);
    if (!callback(solution)) return false;
    remember(std::move(solution));
    return true;
  }

  // Goes back to the batch's first rejected solution, and returns the rounds spent on it.
  Index roll_back(const std::vector<Solution>& batch, Index first) {
    const Solution& rejected = batch[first];
    context_.counts.rollbacks += length(batch) - first;
    if (is_gram_) {
      ++context_.counts.gram_failures;
      const bool is_lost = GramRounding(gram_error_, *set_, rejected).swamps_objective();
      restart(false);
      start_from(is_lost ? Coefficients() : rejected.coefficients);
    } else {
      if (first + 1 < length(batch)) set_->assign(rejected.coefficients);
      select_working_set(rejected.lambda, latest_);
    }
    return rejected.iterations;
  }

  // Continuation. A long step down lets in many columns that then leave again. This takes it in
  // short ones, roughly and unchecked, and returns the rounds spent.
  Index approach(double target) {
    if (options_.l1_ratio == 0) return 0;
    const double from = latest_lambda() < kInfinity ? latest_.lambda : top_ / options_.l1_ratio;
    if (target >= kLongLambdaStep * from) return 0;
    // Sweeps can take many violators at once, as long as they are well short of the number of rows.
    // So can a design that has put off its Gram matrix, for then they are few.
    const Index violators = set_->columns().has_cheap_updates() || design_->defers_gram()
                                ? screen_->violator_count(target * options_.l1_ratio)
                                : 0;
    if (design_->defers_gram() || (real(violators) > context_.tuning.many_violators &&
                                   2 * violators < set_->residual.size())) {
      ++context_.counts.long_steps;
      is_selected_ = false;
      select_working_set(latest_lambda(), earlier_, violators);
      return 0;
    }
    const double ratio = (std::max)(target / from, kDeepestApproach);
    const auto steps = static_cast<Index>(std::ceil(std::log(ratio) / std::log(kShortLambdaStep)));
    Index spent = 0;
    for (Index step = 1; step < steps && 2 * (spent + kRoughRounds) <= options_.max_iter; ++step) {
      select_working_set(latest_lambda(), earlier_);
      remember(subproblem_->solve(from * std::pow(ratio, real(step) / real(steps)), kRoughTol,
                                  kRoughRounds));
      spent += latest_.iterations;
      ++context_.counts.short_steps;
      // The second step is the first with a trend, which scores the columns far better.
      if (screen_->is_complete() || (step != 2 && !screen_->is_running_out())) continue;
      screen_->score_by(earlier_.residual.size() > 0 ? forecast(earlier_, latest_)
                                                     : latest_.residual);
      is_selected_ = false;
    }
    return spent;
  }

  // The residual a little beyond `last`, as the trend in residual / lambda has it.
  static Vector forecast(const Solution& earlier, const Solution& last) {
    if (earlier.lambda == last.lambda) return last.residual;
    return last.residual +
           kForecastTrend * (last.residual - last.lambda / earlier.lambda * earlier.residual);
  }

  bool can_trust_gram(const Solution& solution) const {
    return (solution.converged || solution.iterations >= options_.max_iter) &&
           GramRounding(gram_error_, *set_, solution).is_within(options_.tol);
  }

  bool check_gram(Solution& solution) {
    if (!can_trust_gram(solution)) return false;
    GramRounding(gram_error_, *set_, solution).add_to(solution.certificate);
    solution.converged = solution.certificate.gap() <= options_.tol;
    context_.counts.gram_solutions += Index{solution.converged};
    return solution.converged || solution.iterations >= options_.max_iter;
  }

  void try_deferred_gram(double lambda) {
    if (!design_->defers_gram()) return;
    const Index likely =
        length(penalties_.unpenalized()) + screen_->violator_count(lambda * options_.l1_ratio);
    if (real(likely) <= kActiveShareForGram * real(penalties_.size())) return;
    design_ = &design_->with_gram();
    continue_on_gram(nullptr);
  }

  // For least squares on a table. The other families do this in TallSolver.
  void try_weighted_gram(double lambda) {
    if (loss_ != nullptr || options_.needs_residuals || lambda == 0) return;
    if (std::exchange(has_tried_gram_, true)) return;
    std::unique_ptr<WeightedGram> gram = design_->weighted_gram();
    if (!gram) return;
    ++context_.counts.weighted_grams;
    continue_on_gram(std::move(gram));
  }

  void continue_on_gram(std::unique_ptr<WeightedGram> weighted) {
    set_->update_correlations();
    const Coefficients start = set_->coefficients();
    const double top = top_;
    restart(true, std::move(weighted));
    set_->assign(start);
    top_ = top;
  }

  // From the unpenalised columns alone, on X itself or on a Gram matrix: by default, the Design's.
  void restart(bool uses_gram, std::unique_ptr<WeightedGram> weighted = nullptr) {
    is_gram_ = uses_gram;
    is_selected_ = false;
    subproblem_.reset();  // these free their memory first
    screen_.reset();
    set_.reset();
    gram_error_ = weighted ? weighted->error() : design_->gram_error;
    std::unique_ptr<Columns> columns = std::move(weighted);
    if (!columns)
      columns =
          is_gram_ ? std::make_unique<GramColumns>(design_->gram, context_) : design_->columns();
    if (loss_ == nullptr) {
      set_ = std::make_unique<WorkingSet>(std::move(columns), penalties_, context_);
      const double resolution = is_gram_ ? kGramResolution : kFinestResolution;
      subproblem_ = std::make_unique<LassoSubproblem>(
          *set_, LassoSubproblem::Settings{options_.l1_ratio, resolution});
    } else {
      auto owned = std::make_unique<QuadraticModel>(std::move(columns), *loss_, context_);
      QuadraticModel& model = *owned;
      set_ = std::make_unique<WorkingSet>(std::move(owned), penalties_, context_, &model.plain());
      subproblem_ = std::make_unique<ProximalNewton>(*set_, model, *loss_, options_.l1_ratio);
    }
    null_ = subproblem_->null_model();
    screen_ = std::make_unique<KktScreen>(*design_, penalties_, *set_);
    set_->admit(penalties_.unpenalized());
    top_ = screen_->first_entry_lambda();
  }

  Solution fit_unpenalized() {
    subproblem_->resume(0, {});
    return subproblem_->solve(0, kFinestTol, kMostAuxiliaryRounds);
  }

  // A loss's residuals have absolute rounding errors, and a grid within those could not be solved.
  bool explains_nothing() const {
    const double noise = loss_ != nullptr ? kEpsilon * loss_->loss().unit() : 0;
    return std::all_of(
        design_->stats.begin(), design_->stats.end(),
        [&](const ColumnStats& column) { return std::abs(column.correlation) <= noise; });
  }

  double latest_lambda() const { return latest_.residual.size() > 0 ? latest_.lambda : kInfinity; }

  void remember(Solution solution) {
    if (solution.lambda != latest_.lambda) earlier_ = std::move(latest_);
    latest_ = std::move(solution);
  }

  const Design* design_;
  const Penalties& penalties_;
  SolverOptions options_;
  Context& context_;
  ScaledLoss* loss_;
  NullModel null_;
  Indices separating_;  // of the unpenalised columns
  bool is_gram_ = false;
  bool has_tried_gram_ = false;  // a weighted one
  double gram_error_ = 0;
  bool is_selected_ = false;  // the working set is chosen, and its correlations are up to date
  std::unique_ptr<WorkingSet> set_;
  std::unique_ptr<KktScreen> screen_;
  std::unique_ptr<Subproblem> subproblem_;
  double top_ = 0;   // about the L1 strength at which the starting point is optimal; 0 if unknown
  Solution latest_;  // the last two that were accepted
  Solution earlier_;
  double growth_factor_ = 1;  // of the spare columns, which doubles while no solution passes
};

}  // namespace pcd::detail
