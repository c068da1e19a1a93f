// Sweeps over sparse columns under a loss's Hessian, which makes some nearly alike that were not.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <type_traits>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/solver/glm/feature_block_update.hpp"
#include "pcd/solver/glm/feature_blocks.hpp"
#include "pcd/solver/lasso/accelerated_descent.hpp"

namespace pcd::detail {

// Most columns of text have a few entries, so an update must cost little more than those. The
// sweeps therefore work on a compact copy of their variables, and move the working set at the end.
class SparseSweeps final : public Sweeps {
 public:
  SparseSweeps(WorkingSet& set, ColumnProducts& products) : set_(set), products_(products) {}

  const Indices& start() override {
    slots_.clear();
    coordinates_.clear();
    for (const Index slot : set_.members) {
      const Variable& v = set_[slot];
      if (!set_.is_close_to_active(v)) continue;
      slots_.push_back(slot);
      coordinates_.push_back(
          {set_.penalty(slot), v.coef, products_.curvature(slot), v.correlation});
    }
    blocks_.assign(set_, products_, slots_);
    find_block_grams();
    step_.setZero(blocks_.step_size());
    all_ = first_indices(blocks_.size());
    focused_.clear();
    return slots_;
  }

  Vector run() override {
    Vector changes = Vector::Zero(length(slots_));
    descend(all_, 1, changes);
    excess_ = estimate_excess(changes);
    for (int again = 0; again < kFocusedRepeats; ++again)
      descend(focused_, kFocusedDamping, changes);
    set_.context().counts.focused_updates += length(focused_);
    set_.context().counts.block_updates += length(slots_) - blocks_.size();
    set_.count_sweep();
    return changes;
  }

  // See advance_projected.
  void advance(const Vector& direction) override {
    Vector coefs(direction.size());
    Vector step(direction.size());
    for (const double fraction : kProjectedFractions) {
      double rise = 0;
      for (Index i = 0; i < direction.size(); ++i) {
        const Coordinate& x = coordinates_[i];
        const double wanted = x.coef + fraction * direction[i];
        coefs[i] =
            x.penalty.is_smooth_at(x.coef) ? x.penalty.piece(x.coef, 0).clamp(wanted) : x.coef;
        step[i] = coefs[i] - x.coef;
        rise += step[i] * (x.penalty.slope(x.coef, 0) + x.penalty.l2 * step[i] / 2 - x.correlation);
      }
      image_.setZero(step_.size());
      for_each(all_, [&](Index b, auto count, auto has_means) {
        const auto factors = step.segment<count>(blocks_[b].first);
        if (!factors.isZero(0)) blocks_.add<count, has_means>(blocks_[b], factors, image_.data());
      });
      if (!(rise + blocks_.rise(image_, step_) <= 0)) continue;
      step_ += image_;
      for (Index i = 0; i < direction.size(); ++i) coordinates_[i].coef = coefs[i];
      return;
    }
  }

  // Columns that share their few heavy rows converge far more slowly than the rest. Those that
  // `changes` shows to be furthest from optimal, up to a small share of the cost, get extra steps.
  void focus(const Vector& changes) override {
    std::vector<std::pair<double, Index>> ranking;
    double budget = 0;
    for (const Index b : all_) {
      double error_size = 0;
      for (Index i = blocks_[b].first; i < blocks_[b].first + blocks_[b].count; ++i) {
        error_size += square(changes[i] * coordinates_[i].curvature);
      }
      budget += set_.context().tuning.focus_share * cost(b);
      if (error_size > 0) ranking.emplace_back(error_size / cost(b), b);
    }
    // Bisection finds the leading ones without sorting them.
    auto low = ranking.begin();
    for (auto high = ranking.end(); low < high;) {
      const auto middle = low + (high - low) / 2;
      std::nth_element(low, middle, high, std::greater<>());
      double spent = 0;
      for (auto next = low; next <= middle; ++next) spent += cost(next->second);
      if (spent > budget) {
        high = middle;
      } else {
        budget -= spent;
        low = middle + 1;
      }
    }
    focused_.clear();
    for (auto next = ranking.begin(); next != low; ++next) focused_.push_back(next->second);
    std::sort(focused_.begin(), focused_.end());
  }

  double estimated_excess() const override { return excess_; }

  void finish() override {
    Vector step(length(slots_));
    for (Index i = 0; i < step.size(); ++i) step[i] = coordinates_[i].coef - set_[slots_[i]].coef;
    set_.advance(slots_, step, set_.image(slots_, step));
  }

 private:
  // What FeatureBlockUpdate keeps of a block.
  struct BlockState {
    Index matrices;
    std::uint32_t inverted;
  };

  double cost(Index b) const {
    return real(blocks_[b].count * (blocks_[b].end - blocks_[b].begin + kColumnOverhead));
  }

  // Calls visit(block, its count, whether there are means), with constants for the last two.
  template <class Visit>
  void for_each(const Indices& chosen, const Visit& visit) const {
    if (!blocks_.has_means()) {
      for (const Index b : chosen) visit(b, std::integral_constant<int, 1>{}, std::false_type{});
      return;
    }
    for (const Index b : chosen) {
      simd::with_constant<kLargestFeatureBlock>(
          blocks_[b].count, [&](auto count) { visit(b, count, std::true_type{}); });
    }
  }

  // The errors of the correlations are taken from the changes. See bound_excess for the two forms.
  double estimate_excess(const Vector& changes) const {
    double worst = 0;
    double squares = 0;
    double penalties = 0;
    for (Index i = 0; i < changes.size(); ++i) {
      const Coordinate& x = coordinates_[i];
      if (!x.penalty.is_penalized() && x.penalty.l2 == 0) continue;
      const double error = changes[i] * (x.curvature + x.penalty.l2);
      worst = (std::max)(worst, std::abs(error) / (x.penalty.l1 + kTiny));
      if (set_.strength.l2 > 0) squares += square(error) / (2 * x.penalty.l2);
      penalties += x.penalty.value(x.coef);
    }
    if (penalties == 0) return kInfinity;
    return (std::min)(worst * penalties, set_.strength.l2 > 0 ? squares : kInfinity);
  }

  void find_block_grams() {
    states_.clear();
    matrices_.clear();
    for (Index b = 0; blocks_.has_means() && b < blocks_.size(); ++b) {
      const FeatureBlocks::Block& block = blocks_[b];
      states_.push_back({length(matrices_), 0});
      if (block.count == 1) continue;
      matrices_.resize(length(matrices_) + 2 * block.count * block.count);
      auto gram = MatrixXd::Map(&matrices_[states_[b].matrices], block.count, block.count);
      for (Index i = 0; i < block.count; ++i) {
        gram(i, i) = coordinates_[block.first + i].curvature;
        for (Index j = 0; j < i; ++j) gram(i, j) = gram(j, i) = blocks_.product(block, i, j);
      }
    }
  }

  void descend(const Indices& chosen, double damping, Vector& changes) {
    const double noise = set_.noise();
    for_each(chosen, [&, noise, damping](Index b, auto count, auto has_means) {
      const FeatureBlocks::Block& block = blocks_[b];
      Coordinate* own = &coordinates_[block.first];
      auto correlations = blocks_.dots<count, has_means>(block, step_.data());
      FeatureBlocks::Each<count> change;
      for (Index i = 0; i < count; ++i) {
        correlations[i] = own[i].correlation - correlations[i];
        change[i] = own[i].coef;
      }
      if constexpr (count == 1) {
        own->coef = own->updated(correlations[0], noise, damping);
      } else {
        FeatureBlockUpdate<count>(own, &matrices_[states_[b].matrices], states_[b].inverted)
            .solve(correlations, noise);
      }
      for (Index i = 0; i < count; ++i) change[i] = own[i].coef - change[i];
      if (change.isZero(0)) return;
      blocks_.add<count, has_means>(block, change, step_.data());
      changes.segment<count>(block.first) += change;
    });
  }

  WorkingSet& set_;
  ColumnProducts& products_;
  Indices slots_;
  std::vector<Coordinate> coordinates_;  // in the same order
  FeatureBlocks blocks_;
  std::vector<BlockState> states_;
  std::vector<double> matrices_;
  Indices all_;  // of the blocks
  Indices focused_;
  Vector step_;  // since the start, as FeatureBlocks lays it out
  Vector image_;
  double excess_ = kInfinity;
};

}  // namespace pcd::detail
