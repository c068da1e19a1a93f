// What the solvers hand back, in their own units.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/penalty/elastic_net.hpp"
#include "pcd/results.hpp"

namespace pcd::detail {

// The nonzero coefficients, in any order.
struct Coefficients {
  Indices columns;
  std::vector<double> values;
};

struct Certificate {
  double loss = 0;
  double objective = 0;
  double excess = 0;  // a bound on the objective minus the least possible
  double floor = 0;   // see kGapFloor

  GapKind kind = GapKind::bound;
  double dual_factor = 0;  // the dual point that proves the bound is this times the residual

  // The bound that needs no proof: the optimum is at least 0.
  static Certificate trivial(double loss, double objective, double null_loss) {
    return {loss, objective, objective, kGapFloor * null_loss};
  }

  void drop_rounding() {
    if (excess <= kEpsilon * scale()) excess = 0;
  }

  double scale() const { return (std::max)(objective, floor); }
  double gap() const { return excess > 0 ? excess / scale() : 0; }
  bool proves(double tol) const { return gap() <= tol && objective < kHuge; }

  // On the least objective. Far from the optimum, two huge numbers all but cancel here.
  double lower_bound() const { return (std::max)(objective - (1 + kLossRounding) * excess, 0.0); }

  // Accounts for a dual point that is only feasible once multiplied by `factor`. The gap is convex
  // in the dual point, and at zero it is the objective.
  void shrink_dual(double factor) { excess += (1 - factor) * (objective - excess); }

  // The least such factor that keeps the gap safely within `tol`: 1 if there is no room at all.
  double least_dual_factor(double tol) const {
    const double room = kUsableTolShare * tol * scale() - excess;
    return room > 0 ? 1 - room / (objective - excess) : 1;
  }
};

struct Solution {
  double lambda = 0;
  Coefficients coefficients;
  Certificate certificate;
  Index iterations = 0;
  bool converged = false;
  Vector residual;  // a state of the Design's Columns

  // For the other families.
  Vector intercept{};    // of each class, with the columns centred
  Vector log_hazard{};   // see Loss
  Indices separating{};  // the columns along which the loss falls for ever

  // If so, no minimiser exists.
  bool is_separated() const { return !separating.empty(); }
};

struct SolverOptions {
  double l1_ratio = 1;
  double tol = 0;
  Index max_iter = 0;
  bool needs_residuals = false;  // in the solutions, which a Gram matrix cannot give
};

}  // namespace pcd::detail
