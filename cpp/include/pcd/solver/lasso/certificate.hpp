// The duality gap over the working set.
#pragma once

#include <algorithm>
#include <cmath>

#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

// The objective at the working set's point, with the bound that needs no proof: the optimum is at
// least 0.
inline Certificate evaluate(const WorkingSet& working_set) {
  Certificate result;
  result.objective = result.loss = working_set.columns().squared_norm(working_set.residual) / 2;
  for (const Index slot : working_set.active)
    result.objective += working_set.penalty(slot).value(working_set[slot].coef);
  result.excess = result.objective;
  result.floor = 1e-6 * working_set.null_loss();
  return result;
}

// With r the residual and g = Z'r, weak duality at the dual point s r gives, for any s,
//
//   P - P* <= (1 - s)^2 |r|^2 / 2 + the sum over j of h_j(b_j) + h_j*(s g_j) - s g_j b_j.
//
// A zero coefficient with |g_j| <= l1_j adds nothing, so only the active ones count. Correlations
// must be up to date. One within its rounding error of optimal counts as optimal: otherwise no s
// but 0 would do for a column without a penalty. `worst_violation`, if it is known, can save most
// of the work.
inline Certificate certify(const WorkingSet& working_set, double worst_violation = kInfinity) {
  const double noise = working_set.noise();
  const auto correlation = [&](const Penalty& penalty, const Variable& v) {
    const double optimal = penalty.subgradients(v.coef).clamp(v.correlation);
    return std::abs(v.correlation - optimal) <= noise + v.error ? optimal : v.correlation;
  };

  bool is_optimal = true;
  double finite = 1;   // the largest s that keeps every conjugate finite
  double tighter = 1;  // and that leaves no correlation pulling outwards: better where l2 is small
  for (Index i = 0; worst_violation > noise && i < length(working_set.active); ++i) {
    const Index slot = working_set.active[i];
    const Variable& v = working_set[slot];
    const Penalty penalty = working_set.penalty(slot);
    const double g = correlation(penalty, v);
    if (penalty.violation(v.coef, g) == 0) continue;
    is_optimal = false;
    const double s = penalty.inward_scale(v.coef, g);
    tighter = (std::min)(tighter, s);
    if (std::isinf(penalty.minimizer(g, 0))) finite = (std::min)(finite, s);
  }

  Certificate result = evaluate(working_set);
  const auto try_scale = [&](double s) {
    double excess = square((1 - s) * std::sqrt(2 * result.loss) + working_set.drift()) / 2;
    for (const Index slot : working_set.active) {
      const Penalty penalty = working_set.penalty(slot);
      excess +=
          penalty.fenchel_gap(working_set[slot].coef, s * correlation(penalty, working_set[slot]));
    }
    if (excess >= result.excess) return;
    result.excess = excess;
    result.dual_factor = s;
  };
  if (is_optimal) {
    result.excess = (std::min)(result.excess, square(working_set.drift()) / 2);
    result.dual_factor = 1;
  } else {
    try_scale(finite);
  }
  if (tighter < finite) try_scale(tighter);
  if (result.excess <= kEpsilon * result.scale()) result.excess = 0;
  return result;
}

}  // namespace pcd::detail
