// A problem on some of its features alone, which are copied into memory.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "pcd/matrix/chunked/matrix.hpp"
#include "pcd/problem/problem.hpp"
#include "pcd/solver/screening/working_set_solver.hpp"

namespace pcd::detail {

class StrongSet {
 public:
  // The features ascend.
  StrongSet(const Problem& problem, const ChunkedMatrix& x, const Indices& features,
            Context& context)
      : problem_(problem),
        columns_(in_every_class(problem, features)),
        matrix_(x.gather(features, false)),
        design_(problem.design_for(*matrix_, AccessPattern::reweighted, context)),
        penalties_(problem.penalties.select(columns_, stats_)) {
    // The whole problem's, so that a coefficient on a bound is exactly on it there too.
    for (const Index j : columns_) stats_.push_back(problem.design->stats[j]);
  }

  // Passes on solutions with the whole problem's columns, but with certificates for the strong set.
  void solve(const Coefficients& start, const std::vector<double>& lambdas, Index most_nonzero,
             SolverOptions solver_options, Context& context,
             const SolutionCallback& callback) const {
    solver_options.needs_residuals = true;
    WorkingSetSolver solver(*design_, penalties_, solver_options, context,
                            problem_.scaled_loss.get());
    Coefficients local = start;
    for (Index& j : local.columns) {
      j = std::lower_bound(columns_.begin(), columns_.end(), j) - columns_.begin();
    }
    if (!local.columns.empty()) solver.start_from(local);
    solver.solve(lambdas, most_nonzero, [&](Solution solution) {
      for (Index& j : solution.coefficients.columns) j = columns_[j];
      for (Index& j : solution.separating) j = columns_[j];
      return callback(solution);
    });
  }

 private:
  static Indices in_every_class(const Problem& problem, const Indices& features) {
    Indices columns;
    for (Index c = 0; c < problem.classes(); ++c) {
      for (const Index j : features) columns.push_back(c * problem.features + j);
    }
    return columns;
  }

  const Problem& problem_;
  Indices columns_;  // in the whole problem
  std::shared_ptr<Matrix> matrix_;
  std::unique_ptr<Design> design_;
  std::vector<ColumnStats> stats_;
  Penalties penalties_;
};

}  // namespace pcd::detail
