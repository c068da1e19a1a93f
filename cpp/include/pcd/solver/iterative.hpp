// The finish for supports too large to factor: coordinate descent, accelerated.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "pcd/solver/anderson.hpp"
#include "pcd/solver/conjugate_gradients.hpp"
#include "pcd/solver/curved_sweeps.hpp"

namespace pcd::detail {

// Moves the free variables among the live ones by as much of `direction` as lowers the objective,
// stopping each where its room ends. It needs no gradients.
inline void advance_projected(Pool& pool, const Vector& direction) {
  const Face face = pool.face(pool.live);
  Vector step = Vector::Zero(face.pull.size());
  for (const double fraction : {1.0, 0.5, 0.25, 0.05}) {
    double rise = 0;  // of the penalty, to first order
    for (Index i = 0; i < face.size(); ++i) {
      const double coef = pool[face.slots[i]].coef;
      const Penalty penalty = pool.penalty(face.slots[i]);
      step[i] = penalty.is_smooth_at(coef) ? face.room[i].clamp(fraction * direction[i]) : 0;
      rise += step[i] * penalty.slope(coef, 0);
    }
    const Vector image = pool.image(face.slots, step);
    if (pool.columns().inner(image, pool.residual) - rise >=
        pool.curvature(face, step, image) / 2) {
      return pool.advance(face, step, image);
    }
  }
}

// Sweeps until the changes have shrunk by `reduction`, or for a few dozen sweeps.
inline void descend_with_extrapolation(Pool& pool, double reduction) {
  std::optional<CurvedSweeps> curved;
  if (pool.columns().is_curved()) curved.emplace(pool);
  Block changes(length(pool.live), kSweepsPerCycle);
  double target = 0;
  for (Index cycle = 0; cycle < 5; ++cycle) {
    if (curved && cycle > 0) curved->focus(changes.rightCols<1>());
    for (Index sweep = 0; sweep < changes.cols(); ++sweep) {
      changes.col(sweep) = curved ? curved->sweep() : pool.sweep(kDampedCurvature);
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
    advance_projected(pool, step);
    ++pool.runtime().counts.anderson_steps;
  }
}

// For a ridge on more columns than there are rows, where sweeps crawl but the matrix has few
// distinct eigenvalues. One sweep lets variables in and out.
inline void descend_with_conjugate_gradients(Pool& pool, double reduction) {
  ++pool.runtime().counts.conjugate_descents;
  pool.sweep();
  const Vector gradients = pool.columns().dots(pool.live, pool.residual);
  const Index size = length(pool.live);
  Vector is_free = Vector::Zero(padded(size));
  for (Index i = 0; i < size; ++i) {
    Variable& v = pool[pool.live[i]];
    v.gradient = gradients[i];
    is_free[i] = pool.penalty(pool.live[i]).is_smooth_at(v.coef) ? 1 : 0;
  }
  const Face face = pool.face(pool.live);
  const Vector inverse_diagonal =
      is_free.array() / (pool.curvatures(pool.live) + face.ridge).array();
  const double target =
      (std::max)(reduction * face.pull.cwiseProduct(is_free).norm(), pool.noise());
  const Vector direction = conjugate_gradients(
      face.pull,
      [&](const Vector& p, const Vector& /*source*/) {
        Vector product = face.ridge.cwiseProduct(p);
        product.head(size) += pool.columns().dots(face.slots, pool.image(face.slots, p)).head(size);
        return product;
      },
      [&](const Vector& residual) -> Vector { return inverse_diagonal.cwiseProduct(residual); },
      [&](const Vector& residual, Index iterations) {
        pool.count_sweep();
        return residual.cwiseProduct(is_free).norm() <= target || iterations == 100;
      });
  advance_projected(pool, direction);
}

}  // namespace pcd::detail
