// The one place that chooses a solver for a problem.
#pragma once

#include <memory>

#include "pcd/out_of_core/batch_screening.hpp"
#include "pcd/out_of_core/newton_passes.hpp"
#include "pcd/solver/ridge/wide_ridge_solver.hpp"

namespace pcd::detail {

// The solver must not outlive the problem.
inline std::unique_ptr<Solver> make_solver(const Problem& problem, const SolverOptions& options,
                                           Context& context) {
  if (const ChunkedMatrix* x = problem.x.chunked()) {
    switch (x->method) {
      case ChunkedMatrix::Method::newton:
        return std::make_unique<NewtonPasses>(problem, *x, options, context);
      case ChunkedMatrix::Method::screening:
        return std::make_unique<BatchScreening>(problem, *x, options, context);
      case ChunkedMatrix::Method::gram:
        break;  // the first pass has formed all that the usual solver needs
    }
  }
  ScaledLoss* loss = problem.scaled_loss.get();
  const DenseSource* dense = problem.x.dense();
  if (dense != nullptr &&
      WideRidgeSolver::suits(problem.rows, problem.features, loss, options, context.tuning)) {
    return std::make_unique<WideRidgeSolver>(*dense, problem.rows, *problem.design,
                                             problem.penalties, options, context, loss);
  }
  return std::make_unique<WorkingSetSolver>(*problem.design, problem.penalties, options, context,
                                            loss);
}

}  // namespace pcd::detail
