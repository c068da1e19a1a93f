// Some variables, each within a piece on which its penalty is smooth. There the objective is
// quadratic.
#pragma once

#include <utility>
#include <vector>

#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

struct FreeSet {
  // A variable at zero takes the piece that its predicted correlation points into.
  FreeSet(const WorkingSet& set, Indices chosen)
      : slots(std::move(chosen)),
        negative_gradient(Vector::Zero(padded(size()))),
        ridge(negative_gradient),
        step_bounds(slots.size()) {
    for (Index i = 0; i < size(); ++i) {
      const Variable& v = set[slots[i]];
      const Penalty penalty = set.penalty(slots[i]);
      negative_gradient[i] = v.correlation - penalty.slope(v.coef, v.predicted);
      ridge[i] = penalty.l2;
      step_bounds[i] = penalty.piece(v.coef, v.predicted).relative_to(v.coef);
    }
  }

  Indices slots;
  Vector negative_gradient;  // of the objective; padded
  Vector ridge;              // the curvature of the penalty; padded
  std::vector<Interval> step_bounds;

  Index size() const { return length(slots); }

  // A step lowers the objective by step . negative_gradient - curvature / 2.
  double curvature(const WorkingSet& set, const Vector& step, const Vector& image) const {
    return set.columns().squared_norm(image) + step.cwiseAbs2().dot(ridge);
  }
};

}  // namespace pcd::detail
