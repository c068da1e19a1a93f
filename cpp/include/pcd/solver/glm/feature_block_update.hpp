// One feature's coefficients in several classes, solved for together.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "pcd/base/tuning.hpp"
#include "pcd/linalg/ratio_test.hpp"
#include "pcd/penalty/elastic_net.hpp"

namespace pcd::detail {

// A variable during sweeps.
struct Coordinate {
  Penalty penalty;
  double coef;
  double curvature;
  double correlation;  // when they began

  // See update_coordinate.
  double updated(double current_correlation, double noise, double damping = 1) const {
    if (coef == 0 && std::abs(current_correlation) <= penalty.threshold() + noise) return 0;
    return penalty.minimizer(damping * curvature * coef + current_correlation, damping * curvature);
  }
};

// The loss is flat where all classes rise alike, and nearly so where the likely ones do. Single
// coordinates crawl along those directions, and there are some for every feature.
template <int Count>
class FeatureBlockUpdate {
 public:
  using Each = Eigen::Matrix<double, Count, 1>;
  using Square = Eigen::Matrix<double, Count, Count>;

  // `matrices` holds the block's Gram matrix, and then the inverse of its Hessian on the variables
  // whose bits are set in `inverted`. The free ones seldom change, so both last from sweep to
  // sweep.
  FeatureBlockUpdate(Coordinate* block, double* matrices, std::uint32_t& inverted)
      : block_(block), gram_(matrices), inverse_(matrices + Count * Count), inverted_(inverted) {}

  // Lowers the objective over the block. Inlined, it crashes GCC 12 with AVX-512.
  EIGEN_DONT_INLINE void solve(Each correlations, double noise) {
    for (Index i = 0; i < Count; ++i) {
      Coordinate& x = block_[i];
      if (x.penalty.is_smooth_at(x.coef)) continue;
      if (std::abs(x.penalty.violation(x.coef, correlations[i])) <= noise) continue;
      const double updated = x.updated(correlations[i], noise);
      correlations -= (updated - x.coef) * gram_.col(i);
      x.coef = updated;
    }
    for (Index tries = 0; tries < Count && !take_newton_step(correlations); ++tries) {
    }
  }

 private:
  // Over the free variables. Returns false if it stopped short because one was blocked.
  bool take_newton_step(Each& correlations) {
    std::uint32_t free = 0;
    for (Index i = 0; i < Count; ++i) {
      free |= std::uint32_t{block_[i].penalty.is_smooth_at(block_[i].coef)} << i;
    }
    if (free != inverted_) invert(free);
    Each step = Each::Zero();
    for (Index i = 0; i < Count; ++i) {
      step += (correlations[i] - block_[i].penalty.slope(block_[i].coef, 0)) * inverse_.col(i);
    }
    RatioTest test{1};
    std::array<Interval, Count> pieces{};
    for (Index i = 0; i < Count; ++i) {
      pieces[i] = block_[i].penalty.piece(block_[i].coef, block_[i].coef);
      test.add(i, step[i], pieces[i].relative_to(block_[i].coef));
    }
    for (Index i = 0; i < Count; ++i) {
      block_[i].coef = i == test.blocking ? pieces[i].end_towards(step[i])
                                          : pieces[i].clamp(block_[i].coef + test.step * step[i]);
    }
    if (test.is_blocked()) correlations -= test.step * gram_.lazyProduct(step);
    return !test.is_blocked();
  }

  // By bordering. The least pivot turns a flat direction into a long step, which a kink ends.
  EIGEN_DONT_INLINE void invert(std::uint32_t free) {
    inverted_ = free;
    inverse_.setZero();
    for (Index i = 0; i < Count; ++i) {
      if ((free >> i & 1) == 0) continue;
      Each direction = -inverse_.lazyProduct(gram_.col(i));
      direction[i] = 1;
      const double pivot = direction.dot(gram_.col(i)) + block_[i].penalty.l2;
      inverse_ += direction.lazyProduct(direction.transpose()) /
                  (std::max)(pivot, kLeastBlockPivot * gram_(i, i));
    }
  }

  Coordinate* block_;
  Eigen::Map<const Square> gram_;
  Eigen::Map<Square> inverse_;
  std::uint32_t& inverted_;
};

}  // namespace pcd::detail
