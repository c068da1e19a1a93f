// Sweeps under a loss's Hessian, which makes some columns nearly alike that were not before.
#pragma once

#include <algorithm>
#include <functional>
#include <tuple>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/solver/glm/feature_block_update.hpp"
#include "pcd/solver/glm/quadratic_model.hpp"
#include "pcd/solver/lasso/accelerated_descent.hpp"

namespace pcd::detail {

class BlockSweeps final : public Sweeps {
 public:
  // `columns` are those of the working set.
  BlockSweeps(WorkingSet& set, const QuadraticModel& columns) : set_(set) {
    constexpr Index kAlone = -1;
    std::vector<std::tuple<double, Index, Index>> keys;
    keys.reserve(set.active.size());
    for (Index i = 0; i < length(set.active); ++i) {
      const Index slot = set.active[i];
      const Index feature =
          columns.has_feature_blocks() ? columns.feature_of(set[slot].column) : kAlone;
      keys.emplace_back(columns.cost(slot), feature, i);
    }
    std::sort(keys.begin(), keys.end());
    Index last_feature = kAlone;
    for (const auto& [cost, feature, place] : keys) {
      if (feature == kAlone || feature != last_feature ||
          blocks_.back().count == kLargestFeatureBlock) {
        blocks_.push_back({length(slots_), 0, length(products_)});
      }
      last_feature = feature;
      Block& block = blocks_.back();
      const Index slot = set.active[place];
      for (Index i = 0; i < block.count; ++i) {
        products_.push_back(columns.block_product(slots_[block.first + i], slot));
      }
      products_.push_back(columns.curvature(slot));
      slots_.push_back(slot);
      places_.push_back(place);
      ++block.count;
    }
  }

  Vector run() override {
    Vector changes = Vector::Zero(length(slots_));
    for (int again = 0; again < kFocusedRepeats; ++again) {
      for (const Index g : focused_) descend(blocks_[g], kFocusedDamping, changes);
    }
    set_.context().counts.focused_updates += length(focused_);
    for (const Block& block : blocks_) descend(block, 1, changes);
    set_.count_sweep();
    return changes;
  }

  // Columns that share their few heavy rows converge far more slowly than the rest. Those that
  // `changes` shows to be furthest from optimal, up to a small share of the cost, get extra steps.
  void focus(const Vector& changes) override {
    const Columns& columns = set_.columns();
    std::vector<std::pair<double, Index>> ranking;
    for (Index g = 0; g < length(blocks_); ++g) {
      double error_size = 0;
      for (Index i = blocks_[g].first; i < blocks_[g].first + blocks_[g].count; ++i) {
        error_size += square(changes[places_[i]] * columns.curvature(slots_[i]));
      }
      ranking.emplace_back(error_size / cost(blocks_[g]), g);
    }
    std::sort(ranking.begin(), ranking.end(), std::greater<>());
    focused_.clear();
    double budget = set_.context().tuning.focus_share * columns.total_cost(slots_);
    for (const auto& [priority, g] : ranking) {
      budget -= cost(blocks_[g]);
      if (budget < 0 || priority == 0) break;
      focused_.push_back(g);
    }
    std::sort(focused_.begin(), focused_.end());
  }

 private:
  struct Block {
    Index first;  // in slots_
    Index count;
    Index products;  // where their triangle starts
  };

  double cost(const Block& block) const {
    return real(block.count) * set_.columns().cost(slots_[block.first]);
  }

  void descend(const Block& block, double damping, Vector& changes) {
    const Index* slots = &slots_[block.first];
    const Index* places = &places_[block.first];
    if (block.count == 1) {
      changes[*places] +=
          update_coordinate(set_, *slots, set_.columns().dot(*slots, set_.residual), damping);
      return;
    }
    ++set_.context().counts.block_updates;
    block_update_.solve(set_, slots, block.count, &products_[block.products]);
    for (Index i = 0; i < block.count; ++i) {
      changes[places[i]] += set_.move(slots[i], block_update_.coef(i));
    }
  }

  WorkingSet& set_;
  Indices slots_;   // the active ones, block by block
  Indices places_;  // of those in `active`
  std::vector<double> products_;
  std::vector<Block> blocks_;
  Indices focused_;
  FeatureBlockUpdate block_update_;
};

}  // namespace pcd::detail
