// The textbook update. With the other coefficients fixed, the objective in b_j is a parabola plus
// the penalty. For a column z_j of unit length and the residual r, its minimiser is
//
//   b_j = soft_threshold(b_j + z_j . r, l1) / (1 + l2), clamped to the bounds,
//
// and r follows at the cost of one column. Every sweep in pcd calls this, or says how it differs.
#pragma once

#include <cmath>

#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

// `correlation` is z_j . r. A damping above 1 shortens the step. Returns the change.
inline double update_coordinate(WorkingSet& set, Index slot, double correlation,
                                double damping = 1) {
  const double coef = set[slot].coef;
  const Penalty penalty = set.penalty(slot);
  if (coef == 0 && std::abs(correlation) <= penalty.threshold() + set.noise()) return 0;
  const double curvature = damping * set.columns().curvature(slot);
  return set.move(slot, penalty.minimizer(curvature * coef + correlation, curvature));
}

// Updates each active variable once, and returns the changes.
inline Vector sweep(WorkingSet& set, double damping = 1) {
  Vector changes(length(set.active));
  for (Index i = 0; i < changes.size(); ++i) {
    const Index slot = set.active[i];
    changes[i] = update_coordinate(set, slot, set.columns().dot(slot, set.residual), damping);
  }
  set.count_sweep();
  return changes;
}

}  // namespace pcd::detail
