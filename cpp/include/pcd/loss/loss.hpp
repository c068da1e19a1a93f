// What the solver needs of a family. A loss sees only y, the weights and the linear predictor.
#pragma once

#include "pcd/linalg/types.hpp"

namespace pcd::detail {

// Up to a constant, the sum of weight_i (target_i - step_i)^2 / 2 over a step in the predictor.
struct Quadratic {
  Vector weight;
  Vector target;
};

class Loss {
 public:
  virtual ~Loss() = default;

  // The loss to second order around a linear predictor.
  virtual Quadratic expand(const Vector& predictor) const = 0;
};

}  // namespace pcd::detail
