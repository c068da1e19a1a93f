// The penalty on one coefficient.
#pragma once

#include <algorithm>
#include <cmath>

#include "pcd/base/interval.hpp"
#include "pcd/base/types.hpp"

namespace pcd {

// sign(z) max(|z| - threshold, 0): the minimiser of (b - z)^2 / 2 + threshold |b|.
inline double soft_threshold(double z, double threshold) {
  return std::abs(z) <= threshold ? 0.0 : z - std::copysign(threshold, z);
}

namespace detail {

// lam l1_ratio and lam (1 - l1_ratio).
struct Lambda {
  double l1 = 0;
  double l2 = 0;

  static Lambda of(double lambda, double l1_ratio) {
    return {lambda * l1_ratio, lambda * (1 - l1_ratio)};
  }
};

// h(b) = l1 |b| + l2 b^2 / 2 within the bounds. A coefficient's correlation, that of its column
// with the residual, is minus the derivative of the loss. So b is optimal when that is a
// subgradient of h.
struct Penalty {
  double l1 = 0;
  double l2 = 0;
  Interval bounds{-kInfinity, kInfinity};

  Penalty times(Lambda strength) const { return {l1 * strength.l1, l2 * strength.l2, bounds}; }

  bool is_penalized() const { return l1 > 0; }

  // Zero is optimal while the size of the correlation is within this.
  double threshold() const { return l1; }

  double value(double b) const { return l1 * std::abs(b) + l2 * b * b / 2; }

  // The minimiser of curvature b^2 / 2 - z b + h(b). It is infinite if there is none.
  double minimizer(double z, double curvature) const {
    const double shrunk = soft_threshold(z, l1);
    return shrunk == 0 ? 0 : bounds.clamp(shrunk * (1 / (curvature + l2)));
  }

  // Signs are taken with copysign, because branches on them cannot be predicted.
  Interval subgradients(double b) const {
    if (b != 0 && is_smooth_at(b)) return {slope(b, 0), slope(b, 0)};
    return {b <= bounds.low ? -kInfinity : l2 * b + (b > 0 ? l1 : -l1),
            b >= bounds.high ? kInfinity : l2 * b + (b < 0 ? -l1 : l1)};
  }

  // How far the correlation is from making b optimal, signed as the move that it asks for.
  double violation(double b, double correlation) const {
    return correlation - subgradients(b).clamp(correlation);
  }

  // A correlation within its rounding error of optimal counts as optimal.
  double snap(double b, double correlation, double error) const {
    const double optimal = subgradients(b).clamp(correlation);
    return std::abs(correlation - optimal) <= error ? optimal : correlation;
  }

  bool is_smooth_at(double b) const { return bounds.surrounds(b) && (b != 0 || l1 == 0); }

  // The piece on which h is smooth that holds b or, at zero, that the correlation points into.
  Interval piece(double b, double correlation) const {
    if (l1 == 0) return bounds;
    const double side = std::copysign(kInfinity, b != 0 ? b : correlation);
    return {Interval{bounds.low, 0}.clamp(side), Interval{0, bounds.high}.clamp(side)};
  }

  // The derivative of h within that piece.
  double slope(double b, double correlation) const {
    return l2 * b + std::copysign(l1, b != 0 ? b : correlation);
  }

  // The largest factor, up to 1, under which a correlation does not point b away from zero.
  double inward_scale(double b, double g) const {
    const double limit = l1 + l2 * (g * b > 0 ? std::abs(b) : 0);
    if (std::abs(g) <= limit || b == bounds.end_towards(g)) return 1;
    return (1 - 2 * kEpsilon) * limit / std::abs(g);
  }

  // h(b) + h*(g) - g b, with h* the convex conjugate: b's share of the duality gap.
  double fenchel_gap(double b, double g) const {
    const double best = minimizer(g, 0);
    if (std::isinf(best)) return kInfinity;
    return l1 * (std::abs(b) - std::abs(best)) + (l2 * (b + best) / 2 - g) * (b - best);
  }
};

}  // namespace detail
}  // namespace pcd
