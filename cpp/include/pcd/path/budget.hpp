// The constrained form: the least loss with a weighted L1 norm within a budget.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <utility>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/path/path.hpp"

namespace pcd::detail {

// The norm of the lasso's solution is continuous, piecewise linear and falling in lambda, so this
// brackets the lambda at which it meets the budget and closes in by secants.
class BudgetSearch {
 public:
  using Solve = std::function<Solution(double lambda)>;

  BudgetSearch(const Penalties& penalties, double budget, Solve solve)
      : penalties_(penalties), budget_(budget), solve_(std::move(solve)) {}

  // `top` is lambda_max.
  Solution run(double top, double tol) {
    // At `top` itself, rounding error could let a coefficient in.
    within_ = Point{solve_(kBeyondAllLambdas), 0};
    within_->solution.lambda = top;
    account_for(*within_);
    // A finite budget bounds the penalised features, so only the others can separate.
    const bool has_minimiser = budget_ < kInfinity && !within_->solution.is_separated();
    while (budget_ > 0 && !beyond_ && within_->solution.lambda > 0 && visits_ < kMostBudgetFits) {
      const double lambda = within_->solution.lambda;
      // Of many least-squares solutions, the path ends at the one of least norm. From near its
      // end, so does a step to zero.
      if (lambda < kNearPathEnd * top && is_slack()) break;
      visit(lambda / kBudgetStep);
    }
    for (Index turn = 0; beyond_ && !is_tight() && visits_ < kMostBudgetFits; ++turn) {
      const double high = within_->solution.lambda;
      const double low = beyond_->solution.lambda;
      // Once the feasible end meets the budget, only a flat stretch can hide a lesser multiplier.
      const double secant = (std::max)(fraction(), kLeastSecant * high / (high - low));
      const double lambda =
          (turn + 1) % kBisectEvery == 0 ? (low + high) / 2 : high + secant * (low - high);
      const bool is_between = lambda > low && lambda < high;
      if (!is_between) break;
      visit(lambda);
    }
    Solution result = beyond_ ? blend() : within_->solution;
    // A hair short of the budget, so that no rounding of the norm can take it over. Coefficients on
    // their bounds stay exactly there.
    if (beyond_ || within_->norm > (1 - kBudgetAccuracy) * budget_) {
      auto& [columns, values] = result.coefficients;
      for (Index i = 0; i < length(columns); ++i) {
        const Penalty penalty = penalties_[columns[i]];
        if (penalty.is_penalized() && penalty.is_smooth_at(values[i]))
          values[i] *= 1 - kBudgetShortfall;
      }
    }
    Certificate& certificate = result.certificate;
    certificate.objective = certificate.loss;
    certificate.excess = certificate.loss - least_loss_;
    if (certificate.excess <= kBudgetGapRounding * certificate.scale()) certificate.excess = 0;
    result.converged = certificate.gap() <= tol;
    result.separating = has_minimiser ? Indices() : within_->solution.separating;
    result.iterations = iterations_;
    return result;
  }

 private:
  struct Point {
    Solution solution;
    double norm;
  };

  Point measure(double lambda) {
    Point point{solve_(lambda), 0};
    const auto& [columns, values] = point.solution.coefficients;
    for (Index i = 0; i < length(columns); ++i) {
      point.norm += penalties_[columns[i]].l1 * std::abs(values[i]);
    }
    account_for(point);
    return point;
  }

  void account_for(const Point& point) {
    const double lambda = point.solution.lambda;
    // Any feasible point has loss + lambda budget >= the least penalised objective.
    const Certificate& certificate = point.solution.certificate;
    const double slack = lambda > 0 ? lambda * (point.norm - budget_) : 0;
    least_loss_ = (std::max)(least_loss_, certificate.loss + slack - certificate.excess);
    iterations_ += point.solution.iterations;
    ++visits_;
  }

  bool is_within(const Point& point) const { return point.norm <= (1 + kNormRounding) * budget_; }

  void visit(double lambda) {
    Point point = measure(lambda);
    (is_within(point) ? within_ : beyond_) = std::move(point);
  }

  bool is_slack() {
    Point point = measure(0);
    if (!is_within(point)) return false;
    within_ = std::move(point);
    return true;
  }

  // How far from the feasible end to the other the budget is met.
  double fraction() const {
    return std::clamp((budget_ - within_->norm) / (beyond_->norm - within_->norm), 0.0, 1.0);
  }

  bool is_tight() const { return beyond_->norm - budget_ <= kBudgetAccuracy * budget_; }

  // A feasible point between the ends. By convexity its loss is at most the same blend of theirs.
  Solution blend() const {
    if (budget_ - within_->norm <= kBudgetAccuracy * budget_) return within_->solution;
    const double t = fraction();
    Solution result = beyond_->solution;
    std::map<Index, double> sum;
    for (const auto& [point, share] : {std::pair{&*within_, 1 - t}, std::pair{&*beyond_, t}}) {
      const auto& [columns, values] = point->solution.coefficients;
      for (Index i = 0; i < length(columns); ++i) sum[columns[i]] += share * values[i];
    }
    result.coefficients = {};
    for (const auto& [column, value] : sum) {
      result.coefficients.columns.push_back(column);
      result.coefficients.values.push_back(value);
    }
    result.lambda += (1 - t) * (within_->solution.lambda - result.lambda);
    result.intercept += (1 - t) * (within_->solution.intercept - result.intercept);
    result.log_hazard += (1 - t) * (within_->solution.log_hazard - result.log_hazard);
    result.certificate.loss +=
        (1 - t) * (within_->solution.certificate.loss - result.certificate.loss);
    return result;
  }

  const Penalties& penalties_;
  double budget_;
  Solve solve_;
  std::optional<Point> within_;  // the least lambda seen whose solution is feasible
  std::optional<Point> beyond_;  // the largest whose solution is not
  double least_loss_ = 0;        // proven of every feasible point
  Index iterations_ = 0;
  Index visits_ = 0;
};

// A path of one solution.
inline Path solve_budget(const Matrix& x, const MatrixXd& y, double budget, const Options& options,
                         Context& context) {
  require(budget >= 0, "budget must be >= 0, but is ", budget);
  require(!options.max_nonzero, "max_nonzero is for paths, not for a budget");
  require(!options.solver || !options.solver->trace,
          "a budget is met by a series of fits, which has no one trace; use fit_lasso at its lam");
  const Problem problem(x, y, options,
                        options.solver ? AccessPattern::statistics : AccessPattern::path, context);
  context.report(0, 1);
  Solution solution;
  for (const double tol : {(std::max)(options.tol * kBudgetTolShare, kFinestTol), kFinestTol}) {
    const SolverOptions solver_options{1, tol, options.max_iter};
    WorkingSetSolver fast(*problem.design, problem.penalties, solver_options, context,
                          problem.scaled_loss.get());
    const double top = fast.lasso_lambda_max();
    std::optional<CoordinateDescentSolver> plain;
    if (options.solver) {
      plain.emplace(*problem.design, problem.penalties, solver_options, *options.solver,
                    Coefficients{}, context);
    }
    bool may_tighten = tol > kFinestTol;
    // The search starts from the solution that is sure to be feasible, and has no use for `start`.
    BudgetSearch search(problem.penalties, budget, [&](double lambda) {
      Solution fit = plain && lambda < top ? plain->solve(lambda, {}) : fast.solve(lambda);
      may_tighten = may_tighten && fit.converged;
      return fit;
    });
    solution = search.run(top, options.tol);
    if (solution.converged || !may_tighten) break;
  }
  Recorder recorder(problem, options);
  recorder.add(solution, 0);
  context.report(1, 1);
  return std::move(recorder).finish(1);
}

}  // namespace pcd::detail
