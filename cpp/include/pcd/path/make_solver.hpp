// The one place that chooses a solver for a problem.
#pragma once

#include <memory>

#include "pcd/out_of_core/batch_screening.hpp"
#include "pcd/out_of_core/passes_over_chunks.hpp"
#include "pcd/solver/ridge/wide_ridge_solver.hpp"
#include "pcd/solver/tall/tall_solver.hpp"

namespace pcd::detail {

// One for any shape and family. It is null for a tall X in chunks whose columns do not fit.
inline std::unique_ptr<Solver> make_general_solver(const Problem& problem,
                                                   const SolverOptions& options, Context& context) {
  const ChunkedMatrix* x = problem.x.chunked();
  // Under the Gram method, the first pass has formed all that the usual solver needs.
  if (x != nullptr && x->method != ChunkedMatrix::Method::gram) {
    if (x->method == ChunkedMatrix::Method::newton && !x->has_room_for_all()) return nullptr;
    return std::make_unique<BatchScreening>(problem, *x, options, context);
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

// The solver must not outlive the problem.
inline std::unique_ptr<Solver> make_solver(const Problem& problem, const SolverOptions& options,
                                           Context& context) {
  const auto general = [&problem, options, &context] {
    return make_general_solver(problem, options, context);
  };
  const ChunkedMatrix* x = problem.x.chunked();
  if (problem.family.structure != Structure::diagonal ||
      (x != nullptr && x->method != ChunkedMatrix::Method::newton))
    return general();
  const auto passes = [&problem, x, &context]() -> std::unique_ptr<Passes> {
    if (x != nullptr) return std::make_unique<PassesOverChunks>(problem, *x, context);
    return PassesInMemory::make(*problem.design, *problem.scaled_loss, context);
  };
  return std::make_unique<TallSolver>(passes, general, *problem.design, problem.penalties, options,
                                      context, *problem.scaled_loss);
}

}  // namespace pcd::detail
