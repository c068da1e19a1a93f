// Preconditioned conjugate gradients.
#pragma once

#include "pcd/linalg/types.hpp"

namespace pcd::detail {

// Approaches the solution of M x = residual from x = 0, until is_done(residual, iterations).
// multiply(p, q) returns M p, and is also given q, the vector that precondition maps to p.
template <class Multiply, class Precondition, class IsDone>
Vector conjugate_gradients(Vector residual, const Multiply& multiply,
                           const Precondition& precondition, const IsDone& is_done) {
  Vector x = Vector::Zero(residual.size());
  Vector direction = x;
  Vector source = x;
  double last_energy = kInfinity;
  for (Index iterations = 1;; ++iterations) {
    const Vector smoothed = precondition(residual);
    const double energy = residual.dot(smoothed);
    direction = smoothed + energy / last_energy * direction;
    source = residual + energy / last_energy * source;
    const Vector product = multiply(direction, source);
    const double curvature = direction.dot(product);
    const bool can_descend = energy > 0 && curvature > 0;
    if (!can_descend) return x;
    x += energy / curvature * direction;
    residual -= energy / curvature * product;
    if (is_done(residual, iterations)) return x;
    last_energy = energy;
  }
}

}  // namespace pcd::detail
