// One feature's coefficients in several classes, solved for together.
#pragma once

#include <algorithm>
#include <array>

#include "pcd/base/tuning.hpp"
#include "pcd/linalg/ratio_test.hpp"
#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

// The loss is flat where all classes rise alike, and nearly so where the likely ones do. Single
// coordinates crawl along those directions, and there are some for every feature.
class FeatureBlockUpdate {
 public:
  double coef(Index i) const { return coef_[i]; }

  // Lowers the objective over the slots, and leaves the working set as it is. `products` is the
  // lower triangle of their Gram matrix, row by row.
  void solve(const WorkingSet& set, const Index* slots, Index count, const double* products) {
    count_ = count;
    for (Index i = 0; i < count; ++i) {
      penalty_[i] = set.penalty(slots[i]);
      coef_[i] = set[slots[i]].coef;
      correlation_[i] = set.columns().dot(slots[i], set.residual);
      for (Index j = 0; j <= i; ++j) gram_[i][j] = gram_[j][i] = *products++;
    }
    // update_coordinate on those at a kink, with the correlations kept by the Gram matrix.
    for (Index i = 0; i < count; ++i) {
      if (penalty_[i].is_smooth_at(coef_[i])) continue;
      if (std::abs(penalty_[i].violation(coef_[i], correlation_[i])) <= set.noise()) continue;
      move(i, penalty_[i].minimizer(gram_[i][i] * coef_[i] + correlation_[i], gram_[i][i]));
    }
    for (Index tries = 0; tries < count && !take_newton_step(); ++tries) {
    }
  }

 private:
  template <class T>
  using Each = std::array<T, kLargestFeatureBlock>;

  void move(Index i, double value) {
    for (Index j = 0; j < count_; ++j) correlation_[j] -= (value - coef_[i]) * gram_[i][j];
    coef_[i] = value;
  }

  // Over the free variables. Returns false if it stopped short because one was blocked.
  bool take_newton_step() {
    Index size = 0;
    for (Index i = 0; i < count_; ++i) {
      free_[size] = i;
      size += Index{penalty_[i].is_smooth_at(coef_[i])};
    }
    find_step(size);
    RatioTest test{1};
    for (Index a = 0; a < size; ++a) {
      const Index i = free_[a];
      test.add(a, step_[a], penalty_[i].piece(coef_[i], 0).relative_to(coef_[i]));
    }
    for (Index a = 0; a < size; ++a) {
      const Index i = free_[a];
      const Interval piece = penalty_[i].piece(coef_[i], 0);
      move(i, a == test.blocking ? piece.end_towards(step_[a])
                                 : piece.clamp(coef_[i] + test.step * step_[a]));
    }
    return !test.is_blocked();
  }

  // By elimination. The least pivot turns a flat direction into a long step, which a kink ends.
  void find_step(Index size) {
    for (Index a = 0; a < size; ++a) {
      const Index i = free_[a];
      for (Index b = 0; b <= a; ++b) system_[a][b] = gram_[i][free_[b]];
      system_[a][a] += penalty_[i].l2;
      step_[a] = correlation_[i] - penalty_[i].slope(coef_[i], 0);
      for (Index b = 0; b < a; ++b) {
        const double multiple = system_[b][a] = system_[a][b] * system_[b][b];
        for (Index c = b + 1; c <= a; ++c) system_[a][c] -= multiple * system_[c][b];
        step_[a] -= multiple * step_[b];
      }
      system_[a][a] = 1 / (std::max)(system_[a][a], kLeastBlockPivot * gram_[i][i]);
    }
    for (Index a = size; a-- > 0;) {
      step_[a] *= system_[a][a];
      for (Index b = a + 1; b < size; ++b) step_[a] -= system_[a][b] * step_[b];
    }
  }

  Index count_ = 0;
  Each<Penalty> penalty_{};
  Each<double> coef_{};
  Each<double> correlation_{};
  Each<Each<double>> gram_{};

  Each<Index> free_{};
  Each<double> step_{};          // by place among the free
  Each<Each<double>> system_{};  // L D below the diagonal, 1 / D on it, and L' above
};

}  // namespace pcd::detail
