// What a path needs of a solver.
#pragma once

#include <functional>
#include <vector>

#include "pcd/solver/solution.hpp"

namespace pcd::detail {

// Takes each solution in turn, and returns whether to go on.
using SolutionCallback = std::function<bool(const Solution&)>;

class Solver {
 public:
  virtual ~Solver() = default;

  // Fits the unpenalised columns, and returns the least L1 strength that keeps the others at zero.
  // Call it first, or not at all.
  virtual double lasso_lambda_max() = 0;

  virtual void start_from(const Coefficients& start) = 0;

  // Solves at each of the descending lambdas, of which there is at least one. No batch goes on past
  // a solution with more than `most_nonzero` coefficients.
  virtual void solve(const std::vector<double>& lambdas, Index most_nonzero,
                     const SolutionCallback& callback) = 0;
};

}  // namespace pcd::detail
