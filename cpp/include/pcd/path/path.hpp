// The grid of lambdas, and the walk down it.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/path/recorder.hpp"

namespace pcd::detail {

inline Runtime make_runtime(const Options& options) {
  return Runtime(options.n_threads.value_or(0), options.progress);
}

inline Goal make_goal(double l1_ratio, const Options& options) {
  require(l1_ratio >= 0 && l1_ratio <= 1, "l1_ratio must be in [0, 1], but is ", l1_ratio);
  return {l1_ratio, options.tol, options.max_iter};
}

inline double find_lambda_max(const Matrix& x, const Vector& y, double l1_ratio,
                              const Options& options, Runtime& runtime) {
  const Goal goal = make_goal(l1_ratio, options);
  const Problem problem(x, y, options, Use::statistics, runtime);
  const double pull = FastSolver(*problem.design, problem.penalties, goal, runtime).largest_pull();
  return pull > 0 ? pull / l1_ratio : 0;
}

inline Vector make_grid(double pull, double l1_ratio, const Problem& problem,
                        const Options& options) {
  double top = pull > 0 ? pull / l1_ratio : 1;
  if (std::isinf(top)) top = 1000 * pull;
  const bool is_wide = (problem.rows.root.array() > 0).count() < problem.penalties.size();
  const double ratio = options.lambda_min_ratio.value_or(is_wide ? 0.01 : 1e-4);
  Vector grid = Vector::Constant(options.n_lambdas, top);
  for (Index k = 1; k < grid.size(); ++k)
    grid[k] *= std::pow(ratio, real(k) / real(grid.size() - 1));
  return grid;
}

// On the given lambdas, or else on the automatic grid.
inline Path solve_path(const Matrix& x, const Vector& y, const std::optional<Vector>& given,
                       double l1_ratio, const Options& options, Runtime& runtime) {
  const Goal goal = make_goal(l1_ratio, options);
  if (given) {
    require(given->size() >= 1 && given->size() <= kMostLambdas, "lambdas must have from 1 to the ",
            "limit of ", kMostLambdas, " entries, but has ", given->size());
    require_each(*given, "lambdas", "finite and >= 0", "index", is_size);
  }
  const bool is_single = (given ? given->size() : options.n_lambdas) == 1;
  const Use use = options.solver ? Use::statistics : is_single ? Use::one_lambda : Use::path;
  const Problem problem(x, y, options, use, runtime);
  FastSolver fast(*problem.design, problem.penalties, goal, runtime);
  const Vector grid = given ? *given : make_grid(fast.largest_pull(), l1_ratio, problem, options);

  Indices places(grid.size());
  std::iota(places.begin(), places.end(), 0);
  std::stable_sort(places.begin(), places.end(),
                   [&](Index a, Index b) { return grid[a] > grid[b]; });
  std::vector<double> lambdas;
  for (const Index place : places) lambdas.push_back(grid[place]);

  Recorder recorder(problem, options);
  const Index most_nonzero = options.max_nonzero.value_or(x.cols);
  const Sink record = [&](const Solution& solution) {
    if (length(solution.coefficients.columns) > most_nonzero) return false;
    recorder.add(solution, places[recorder.size()]);
    runtime.report(recorder.size(), grid.size());
    return true;
  };
  runtime.report(0, grid.size());
  Coefficients start = problem.to_solver(options.start);
  if (options.solver) {
    PlainSolver plain(*problem.design, problem.penalties, goal, *options.solver, start, runtime);
    for (const double lambda : lambdas) {
      Solution solution = plain.solve(lambda, recorder.trace_from(start));
      if (!record(solution)) break;
      start = std::move(solution.coefficients);
    }
  } else {
    if (!start.columns.empty()) fast.start_from(start);
    fast.solve(lambdas, most_nonzero, record);
  }
  Path path = std::move(recorder).finish(l1_ratio);
  if (path.size() < grid.size()) path.stop_reason = StopReason::max_nonzero;
  return path;
}

// A path of one solution.
inline Path solve_at(const Matrix& x, const Vector& y, double lam, double l1_ratio,
                     const Options& options, Runtime& runtime) {
  require(is_size(lam), "lam must be finite and >= 0, but is ", lam);
  require(!options.max_nonzero, "max_nonzero is for paths, not for one lambda");
  return solve_path(x, y, Vector::Constant(1, lam), l1_ratio, options, runtime);
}

}  // namespace pcd::detail
