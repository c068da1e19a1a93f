// The finish for supports too large to factor: coordinate descent, accelerated.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "pcd/linalg/anderson.hpp"
#include "pcd/linalg/conjugate_gradients.hpp"
#include "pcd/solver/glm/block_sweeps.hpp"

namespace pcd::detail {

// Moves the free variables among the active ones by as much of `direction` as lowers the objective,
// stopping each where its room ends. It needs no correlations.
inline void advance_projected(WorkingSet& working_set, const Vector& direction) {
  const FreeSet free_set = working_set.free_set(working_set.active);
  Vector step = Vector::Zero(free_set.negative_gradient.size());
  for (const double fraction : {1.0, 0.5, 0.25, 0.05}) {
    double rise = 0;  // of the penalty, to first order
    for (Index i = 0; i < free_set.size(); ++i) {
      const double coef = working_set[free_set.slots[i]].coef;
      const Penalty penalty = working_set.penalty(free_set.slots[i]);
      step[i] =
          penalty.is_smooth_at(coef) ? free_set.step_bounds[i].clamp(fraction * direction[i]) : 0;
      rise += step[i] * penalty.slope(coef, 0);
    }
    const Vector image = working_set.image(free_set.slots, step);
    if (working_set.columns().inner(image, working_set.residual) - rise >=
        working_set.curvature(free_set, step, image) / 2) {
      return working_set.advance(free_set, step, image);
    }
  }
}

// Sweeps until the changes have shrunk by `reduction`, or for a few dozen sweeps.
inline void descend_with_extrapolation(WorkingSet& working_set, double reduction) {
  std::optional<BlockSweeps> curved;
  if (working_set.columns().is_curved()) curved.emplace(working_set);
  MatrixXd changes(length(working_set.active), kSweepsPerCycle);
  double target = 0;
  for (Index cycle = 0; cycle < 5; ++cycle) {
    if (curved && cycle > 0) curved->focus(changes.rightCols<1>());
    for (Index sweep = 0; sweep < changes.cols(); ++sweep) {
      changes.col(sweep) = curved ? curved->sweep() : working_set.sweep(kDampedCurvature);
      const double size = changes.col(sweep).norm();
      if (size <= target) return;
      if (target == 0) target = reduction * size;
    }
    CycleProducts products;
    for (Index a = 0; a < kSweepsPerCycle; ++a) {
      for (Index b = 0; b <= a; ++b)
        products(a, b) = products(b, a) = changes.col(a).dot(changes.col(b));
    }
    const CycleFactors factors = anderson_factors(products);
    Vector step = Vector::Zero(changes.rows());
    for (Index a = 1; a < kSweepsPerCycle; ++a) step += factors[a] * changes.col(a);
    advance_projected(working_set, step);
    ++working_set.context().counts.anderson_steps;
  }
}

// For a ridge on more columns than there are rows, where sweeps crawl but the matrix has few
// distinct eigenvalues. One sweep lets variables in and out.
inline void descend_with_conjugate_gradients(WorkingSet& working_set, double reduction) {
  ++working_set.context().counts.conjugate_descents;
  working_set.sweep();
  const Vector correlations = working_set.columns().dots(working_set.active, working_set.residual);
  const Index size = length(working_set.active);
  Vector is_free = Vector::Zero(padded(size));
  for (Index i = 0; i < size; ++i) {
    Variable& v = working_set[working_set.active[i]];
    v.correlation = correlations[i];
    is_free[i] = working_set.penalty(working_set.active[i]).is_smooth_at(v.coef) ? 1 : 0;
  }
  const FreeSet free_set = working_set.free_set(working_set.active);
  const Vector inverse_diagonal =
      is_free.array() / (working_set.curvatures(working_set.active) + free_set.ridge).array();
  const double target = (std::max)(
      reduction * free_set.negative_gradient.cwiseProduct(is_free).norm(), working_set.noise());
  const Vector direction = conjugate_gradients(
      free_set.negative_gradient,
      [&](const Vector& p, const Vector& /*source*/) {
        Vector product = free_set.ridge.cwiseProduct(p);
        product.head(size) += working_set.columns()
                                  .dots(free_set.slots, working_set.image(free_set.slots, p))
                                  .head(size);
        return product;
      },
      [&](const Vector& residual) -> Vector { return inverse_diagonal.cwiseProduct(residual); },
      [&](const Vector& residual, Index iterations) {
        working_set.count_sweep();
        return residual.cwiseProduct(is_free).norm() <= target || iterations == 100;
      });
  advance_projected(working_set, direction);
}

}  // namespace pcd::detail
