// The finish for supports too large to factor: coordinate descent, sped up by conjugate gradients.
#pragma once

#include <algorithm>
#include <utility>

#include "pcd/solver/conjugate_gradients.hpp"
#include "pcd/solver/pool.hpp"

namespace pcd::detail {

// Takes as much of a step as lowers the objective, stopping each variable where its room ends.
inline void advance_projected(Pool& pool, const Face& face, Vector direction) {
  for (int halvings = 0; halvings < 8; ++halvings, direction /= 2) {
    Vector step = direction;
    for (Index i = 0; i < face.size(); ++i) step[i] = face.room[i].clamp(step[i]);
    const Vector image = pool.image(face.slots, step);
    if (step.dot(face.pull) >= pool.curvature(face, step, image) / 2) {
      return pool.advance(face, step, image);
    }
  }
}

inline Face free_face(const Pool& pool) {
  Indices slots;
  for (const Index slot : pool.live) {
    if (pool.penalty(slot).is_smooth_at(pool[slot].coef)) slots.push_back(slot);
  }
  return pool.face(std::move(slots));
}

// Carries each free coefficient on by `ratio` times its change since the last lambda.
inline void extrapolate(Pool& pool, double ratio) {
  const Face face = free_face(pool);
  Vector direction = Vector::Zero(face.pull.size());
  for (Index i = 0; i < face.size(); ++i) {
    const Variable& v = pool[face.slots[i]];
    direction[i] = ratio * (v.coef - v.earlier_coef);
  }
  advance_projected(pool, face, std::move(direction));
}

// A sweep lets variables in and out, and conjugate gradients then work on the free ones.
inline void iterate(Pool& pool) {
  pool.sweep(pool.live);
  pool.sweep(pool.live);
  const Vector gradients = pool.columns().dots(pool.live, pool.residual);
  for (Index i = 0; i < length(pool.live); ++i) pool[pool.live[i]].gradient = gradients[i];
  const Face face = free_face(pool);
  const Index size = face.size();
  const Vector inverse_diagonal = (1 + face.ridge.array()).inverse();
  const double target = (std::max)(1e-2 * face.pull.squaredNorm(), square(pool.noise()));
  Vector direction = conjugate_gradients(
      face.pull,
      [&](const Vector& p, const Vector& /*source*/) {
        Vector product = face.ridge.cwiseProduct(p);
        product.head(size) += pool.columns().dots(face.slots, pool.image(face.slots, p)).head(size);
        return product;
      },
      [&](const Vector& residual) -> Vector { return inverse_diagonal.cwiseProduct(residual); },
      [&](const Vector& residual, Index iterations) {
        ++pool.runtime().counts.sweeps;
        pool.runtime().poll();
        return residual.squaredNorm() <= target || iterations == 40;
      });
  advance_projected(pool, face, std::move(direction));
}

}  // namespace pcd::detail
