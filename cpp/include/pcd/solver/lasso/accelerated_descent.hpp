// For supports too large to factor: coordinate descent, accelerated.
#pragma once

#include <algorithm>
#include <cmath>

#include "pcd/base/tuning.hpp"
#include "pcd/linalg/anderson.hpp"
#include "pcd/linalg/conjugate_gradients.hpp"
#include "pcd/solver/coordinate_descent.hpp"
#include "pcd/solver/lasso/free_set.hpp"

namespace pcd::detail {

// Moves the free variables among the active ones by as much of `direction` as lowers the objective,
// stopping each at zero or a bound. It needs no correlations.
inline void advance_projected(WorkingSet& set, const Vector& direction) {
  const FreeSet free_set(set, set.active);
  Vector step = Vector::Zero(free_set.negative_gradient.size());
  for (const double fraction : kProjectedFractions) {
    double rise = 0;  // of the penalty, to first order
    for (Index i = 0; i < free_set.size(); ++i) {
      const double coef = set[free_set.slots[i]].coef;
      const Penalty penalty = set.penalty(free_set.slots[i]);
      step[i] =
          penalty.is_smooth_at(coef) ? free_set.step_bounds[i].clamp(fraction * direction[i]) : 0;
      rise += step[i] * penalty.slope(coef, 0);
    }
    const Vector image = set.image(free_set.slots, step);
    if (set.columns().inner(image, set.residual) - rise >=
        free_set.curvature(set, step, image) / 2) {
      return set.advance(free_set.slots, step, image);
    }
  }
}

// A way to update each active variable in turn. The working set may lag behind until `finish`.
class Sweeps {
 public:
  virtual ~Sweeps() = default;

  // Returns the slots, in the order of the vectors below. The correlations must be up to date.
  virtual const Indices& start() = 0;
  virtual void finish() {}

  // Returns the changes.
  virtual Vector run() = 0;

  // As advance_projected does.
  virtual void advance(const Vector& direction) = 0;

  // Is shown a sweep's changes between cycles, and may favour the slowest variables from then on.
  virtual void focus(const Vector& /*changes*/) {}

  // Of the objective, as a certificate would find it after the last sweep.
  virtual double estimated_excess() const { return kInfinity; }
};

class DampedSweeps final : public Sweeps {
 public:
  explicit DampedSweeps(WorkingSet& set) : set_(set) {}

  const Indices& start() override { return set_.active; }
  void advance(const Vector& direction) override { advance_projected(set_, direction); }

  // The levels of a factor never overshoot together, and on their Gram matrix damping only slows.
  Vector run() override { return sweep(set_, set_.columns().is_plain() ? kDampedCurvature : 1); }

 private:
  WorkingSet& set_;
};

// Takes a few dozen sweeps at most. It stops once the estimated excess is within `excess` or,
// without both of those, once the changes have shrunk by `reduction`.
inline void descend_with_extrapolation(Sweeps& sweeps, Index size, double reduction, double excess,
                                       Counts& counts) {
  MatrixXd changes(size, kSweepsPerCycle);
  double target = 0;
  for (Index cycle = 0; cycle < kCyclesPerRound; ++cycle) {
    if (cycle > 0) sweeps.focus(changes.rightCols<1>());
    for (Index k = 0; k < changes.cols(); ++k) {
      changes.col(k) = sweeps.run();
      const double norm = changes.col(k).norm();
      const double estimate = sweeps.estimated_excess();
      if (excess > 0 && estimate < kInfinity ? estimate <= excess : norm <= target) return;
      if (target == 0) target = reduction * norm;
    }
    CycleProducts products;
    for (Index a = 0; a < kSweepsPerCycle; ++a) {
      for (Index b = 0; b <= a; ++b)
        products(a, b) = products(b, a) = changes.col(a).dot(changes.col(b));
    }
    const CycleFactors factors = anderson_factors(products);
    Vector step = Vector::Zero(changes.rows());
    for (Index a = 1; a < kSweepsPerCycle; ++a) step += factors[a] * changes.col(a);
    sweeps.advance(step);
    ++counts.anderson_steps;
  }
}

// For a ridge on more columns than there are rows, where sweeps crawl but the matrix has few
// distinct eigenvalues. A sweep must come first, to let variables in and out.
inline void descend_with_conjugate_gradients(WorkingSet& set, double reduction) {
  ++set.context().counts.conjugate_descents;
  const Vector correlations = set.columns().dots(set.active, set.residual);
  const Index size = length(set.active);
  Vector is_free = Vector::Zero(padded(size));
  for (Index i = 0; i < size; ++i) {
    Variable& v = set[set.active[i]];
    v.correlation = correlations[i];
    is_free[i] = set.penalty(set.active[i]).is_smooth_at(v.coef) ? 1 : 0;
  }
  const FreeSet free_set(set, set.active);
  const Vector inverse_diagonal =
      is_free.array() / (set.curvatures(set.active) + free_set.ridge).array();
  const double target =
      (std::max)(reduction * free_set.negative_gradient.cwiseProduct(is_free).norm(), set.noise());
  const Vector direction = conjugate_gradients(
      free_set.negative_gradient,
      [&](const Vector& p, const Vector& /*source*/) {
        Vector product = free_set.ridge.cwiseProduct(p);
        product.head(size) +=
            set.columns().dots(free_set.slots, set.image(free_set.slots, p)).head(size);
        return product;
      },
      [&](const Vector& residual) -> Vector { return inverse_diagonal.cwiseProduct(residual); },
      [&](const Vector& residual, Index iterations) {
        set.count_sweep();
        return residual.cwiseProduct(is_free).norm() <= target ||
               iterations == kMostConjugateIterations;
      });
  advance_projected(set, direction);
}

}  // namespace pcd::detail
