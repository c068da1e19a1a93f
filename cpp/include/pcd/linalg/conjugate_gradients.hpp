// Preconditioned conjugate gradients.
#pragma once

#include "pcd/base/types.hpp"

namespace pcd::detail {

// Approaches the solution of M x = residual from x = 0, until is_done(residual, iterations).
// multiply(p, q) returns M p, and is also given q, the vector that precondition maps to p.
template <class Multiply, class Precondition, class IsDone>
Vector conjugate_gradients(Vector residual, const Multiply& multiply,
                           const Precondition& precondition, const IsDone& is_done) {
  Vector x = Vector::Zero(residual.size());
  Vector direction = x;
  Vector source = x;
  double last_quadratic_form = kInfinity;
  for (Index iterations = 1;; ++iterations) {
    const Vector smoothed = precondition(residual);
    const double quadratic_form = residual.dot(smoothed);
    direction = smoothed + quadratic_form / last_quadratic_form * direction;
    source = residual + quadratic_form / last_quadratic_form * source;
    const Vector product = multiply(direction, source);
    const double curvature = direction.dot(product);
    const bool can_descend = quadratic_form > 0 && curvature > 0;
    if (!can_descend) return x;
    x += quadratic_form / curvature * direction;
    residual -= quadratic_form / curvature * product;
    if (is_done(residual, iterations)) return x;
    last_quadratic_form = quadratic_form;
  }
}

}  // namespace pcd::detail
