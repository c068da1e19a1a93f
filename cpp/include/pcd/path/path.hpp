// The grid of lambdas, and the walk down it.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/path/make_solver.hpp"
#include "pcd/path/recorder.hpp"

namespace pcd::detail {

inline Context make_context(const Options& options) {
  return Context(options.n_threads.value_or(0), options.progress);
}

inline SolverOptions make_solver_options(double l1_ratio, const Options& options) {
  require(l1_ratio >= 0 && l1_ratio <= 1, "l1_ratio must be in [0, 1], but is ", l1_ratio);
  return {l1_ratio, options.tol, options.max_iter};
}

inline double find_lambda_max(const Matrix& x, const MatrixXd& y, double l1_ratio,
                              const Options& options, Context& context) {
  const SolverOptions solver_options = make_solver_options(l1_ratio, options);
  const Problem problem(x, y, options, AccessPattern::statistics, context);
  const double entry_lambda = make_solver(problem, solver_options, context)->lasso_lambda_max();
  return entry_lambda > 0 ? entry_lambda / l1_ratio : 0;
}

// `lowering` multiplies the last lambda.
inline Vector make_grid(double entry_lambda, double l1_ratio, double lowering,
                        const Problem& problem, const Options& options) {
  double top = entry_lambda > 0 ? entry_lambda / l1_ratio : 1;
  if (std::isinf(top)) top = entry_lambda / problem.response_scale() * (1 / kRidgeL1Ratio);
  const bool is_wide = (problem.rows.root.array() > 0).count() < problem.features;
  const double ratio =
      lowering * options.lambda_min_ratio.value_or(is_wide ? kWideGridRatio : kTallGridRatio);
  Vector grid = Vector::Constant(options.n_lambdas, top);
  for (Index k = 1; k < grid.size(); ++k)
    grid[k] *= std::pow(ratio, real(k) / real(grid.size() - 1));
  return grid;
}

inline Index grid_size(const std::optional<Vector>& given, const Options& options) {
  return given ? given->size() : options.n_lambdas;
}

inline AccessPattern access_for(Index n_lambdas, const Options& options) {
  return options.solver   ? AccessPattern::statistics
         : n_lambdas == 1 ? AccessPattern::one_lambda
                          : AccessPattern::path;
}

// The places of the lambdas, from the largest down.
inline Indices descending(const Vector& lambdas) {
  Indices places = first_indices(lambdas.size());
  std::stable_sort(places.begin(), places.end(),
                   [&](Index a, Index b) { return lambdas[a] > lambdas[b]; });
  return places;
}

// One walk: on the given lambdas, or else on the automatic grid.
class PathSolver {
 public:
  PathSolver(const Problem& problem, const std::optional<Vector>& given,
             const SolverOptions& solver_options, const Options& options, Context& context,
             double lowering = 1)
      : problem_(problem),
        solver_options_(solver_options),
        options_(options),
        context_(context),
        solver_(make_solver(problem, solver_options, context)),
        may_saturate_(!given && problem.scaled_loss),
        grid_(given ? *given
                    : make_grid(solver_->lasso_lambda_max(), solver_options.l1_ratio, lowering,
                                problem, options)) {}

  const Vector& grid() const { return grid_; }

  Path solve() && {
    const Indices places = descending(grid_);
    std::vector<double> lambdas;
    for (const Index place : places) lambdas.push_back(grid_[place]);

    Recorder recorder(problem_, options_);
    recorder.expect(grid_.size());
    const Index most_nonzero =
        (std::min)(options_.max_nonzero.value_or(problem_.features), problem_.features);
    StopReason reason = StopReason::max_nonzero;
    const SolutionCallback record = [&](const Solution& solution) {
      if (problem_.count_features(solution.coefficients.columns) > most_nonzero) return false;
      recorder.add(solution, places[recorder.size()]);
      context_.report(recorder.size(), grid_.size());
      if (!may_saturate_ || !problem_.is_saturated(solution)) return true;
      reason = StopReason::deviance;
      return false;
    };
    context_.report(0, grid_.size());
    Coefficients start = problem_.to_solver(options_.start);
    if (options_.solver) {
      CoordinateDescentSolver plain(*problem_.design, problem_.penalties, solver_options_,
                                    *options_.solver, start, context_);
      for (const double lambda : lambdas) {
        Solution solution = plain.solve(lambda, recorder.trace_from(start));
        if (!record(solution)) break;
        start = std::move(solution.coefficients);
      }
    } else {
      // A family's own grid begins at the null model, which Newton steps from afar only approach.
      if (!start.columns.empty() && !may_saturate_) solver_->start_from(start);
      solver_->solve(lambdas, most_nonzero * problem_.classes(), record);
    }
    Path path = std::move(recorder).finish(solver_options_.l1_ratio);
    if (path.size() < grid_.size()) path.stop_reason = reason;
    return path;
  }

 private:
  const Problem& problem_;
  SolverOptions solver_options_;
  const Options& options_;
  Context& context_;
  std::unique_ptr<Solver> solver_;
  bool may_saturate_;
  Vector grid_;
};

inline Path solve_path(const Matrix& x, const MatrixXd& y, const std::optional<Vector>& given,
                       double l1_ratio, const Options& options, Context& context) {
  const SolverOptions solver_options = make_solver_options(l1_ratio, options);
  validate(given);
  const Problem problem(x, y, options, access_for(grid_size(given, options), options), context);
  return PathSolver(problem, given, solver_options, options, context).solve();
}

// A path of one solution.
inline Path solve_at(const Matrix& x, const MatrixXd& y, double lam, double l1_ratio,
                     const Options& options, Context& context) {
  require(is_size(lam), "lam must be finite and >= 0, but is ", lam);
  require(!options.max_nonzero, "max_nonzero is for paths, not for one lambda");
  return solve_path(x, y, Vector::Constant(1, lam), l1_ratio, options, context);
}

}  // namespace pcd::detail
