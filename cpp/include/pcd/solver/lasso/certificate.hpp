// The duality gap of a least-squares problem on its working set.
#pragma once

#include <cmath>

#include "pcd/solver/duality_gap.hpp"
#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

// The objective at the working set's point, with no proof.
inline Certificate evaluate(const WorkingSet& set) {
  const double loss = set.columns().squared_norm(set.residual) / 2;
  double objective = loss;
  for (const Index slot : set.active) objective += set.penalty(slot).value(set[slot].coef);
  return Certificate::trivial(loss, objective, set.null_loss());
}

// The loss's gap at s r is (1 - s)^2 |r|^2 / 2, and more if r has drifted. Correlations must be up
// to date, and are snapped: otherwise no s but 0 would do for a column without a penalty.
// `worst_violation`, if it is known, can save most of the work.
inline Certificate certify(const WorkingSet& set, double worst_violation = kInfinity) {
  Certificate result = evaluate(set);
  const double noise = set.noise();
  const auto for_each = [&](const auto& visit) {
    if (worst_violation <= noise) return;
    for (const Index slot : set.active) {
      const Variable& v = set[slot];
      const Penalty penalty = set.penalty(slot);
      visit(penalty, v.coef, penalty.snap(v.coef, v.correlation, noise + v.error));
    }
  };
  bound_excess(result, for_each, [&](double s) {
    return square((1 - s) * std::sqrt(2 * result.loss) + set.drift()) / 2;
  });
  return result;
}

}  // namespace pcd::detail
