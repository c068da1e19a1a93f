// The certificate. Take a residual r, with correlations g = Z'r, and scale it by s. Weak duality at
// the dual point s r bounds the objective's excess over the least possible:
//
//   P - P* <= the loss's gap at s r + the sum over j of h_j(b_j) + h_j*(s g_j) - s g_j b_j,
//
// where h_j* is the conjugate of the penalty. A coefficient that is optimal for its correlation
// adds nothing at s = 1, and one at zero that is within its threshold adds nothing at any s <= 1.
#pragma once

#include <algorithm>
#include <cmath>

#include "pcd/solver/solution.hpp"

namespace pcd::detail {

// Lowers the certificate's excess to the best such bound. for_each(visit) must call
// visit(penalty, coef, correlation) on each coefficient that may add something; for a correlation
// that is known only within a range, it passes both ends. loss_gap(s) is the loss's part.
template <class ForEach, class LossGap>
void bound_excess(Certificate& certificate, const ForEach& for_each, const LossGap& loss_gap) {
  bool is_optimal = true;
  double finite = 1;   // the largest s that keeps every conjugate finite
  double tighter = 1;  // and that leaves no correlation pointing outwards: better where l2 is small
  for_each([&](const Penalty& penalty, double coef, auto... correlations) {
    for (const double g : {correlations...}) {
      if (penalty.violation(coef, g) == 0) continue;
      is_optimal = false;
      const double s = penalty.inward_scale(coef, g);
      tighter = (std::min)(tighter, s);
      if (std::isinf(penalty.minimizer(g, 0))) finite = (std::min)(finite, s);
    }
  });

  const auto try_scale = [&](double s) {
    double excess = loss_gap(s);
    const auto add = [&](const Penalty& penalty, double coef, auto... correlations) {
      excess += (std::max)({penalty.fenchel_gap(coef, s * correlations)...});
    };
    if (!is_optimal) for_each(add);
    if (!(excess < certificate.excess)) return;
    certificate.excess = excess;
    certificate.dual_factor = s;
  };
  if (is_optimal) certificate.dual_factor = 1;
  try_scale(finite);
  if (tighter < finite) try_scale(tighter);
  certificate.drop_rounding();
}

}  // namespace pcd::detail
