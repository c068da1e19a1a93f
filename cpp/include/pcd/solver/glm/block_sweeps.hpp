// Sweeps under a loss's Hessian, which makes some columns nearly alike that were not before.
#pragma once

#include <algorithm>
#include <functional>
#include <tuple>
#include <utility>
#include <vector>

#include "pcd/solver/glm/feature_block_update.hpp"

namespace pcd::detail {

// Valid while the working set's active variables and its Hessian stay as they are.
class BlockSweeps {
 public:
  explicit BlockSweeps(WorkingSet& working_set) : working_set_(working_set) {
    const Columns& columns = working_set.columns();
    std::vector<std::tuple<double, Index, Index>> keys;
    keys.reserve(working_set.active.size());
    for (Index i = 0; i < length(working_set.active); ++i) {
      keys.emplace_back(columns.cost(working_set.active[i]), columns.kin(working_set.active[i]), i);
    }
    std::sort(keys.begin(), keys.end());
    Index last_kin = Columns::kNoKin;
    for (const auto& [cost, kin, place] : keys) {
      if (kin == Columns::kNoKin || kin != last_kin ||
          groups_.back().count == FeatureBlockUpdate::kMost) {
        groups_.push_back({length(slots_), 0, length(products_)});
      }
      last_kin = kin;
      Group& group = groups_.back();
      const Index slot = working_set.active[place];
      for (Index i = 0; i < group.count; ++i) {
        products_.push_back(columns.sibling_product(slots_[group.first + i], slot));
      }
      products_.push_back(columns.curvature(slot));
      slots_.push_back(slot);
      places_.push_back(place);
      ++group.count;
    }
  }

  // Updates each active variable at least once, and returns the changes.
  Vector sweep() {
    Vector changes = Vector::Zero(length(slots_));
    for (int again = 0; again < 4; ++again) {
      for (const Index g : focused_) descend(groups_[g], 0.85, changes);
    }
    working_set_.context().counts.focused_updates += length(focused_);
    for (const Group& group : groups_) descend(group, 1, changes);
    working_set_.count_sweep();
    return changes;
  }

  // Columns that share their few heavy rows converge far more slowly than the rest. Those that
  // `changes` shows to be furthest from optimal, up to a small share of the cost, get extra steps.
  void focus(const Vector& changes) {
    const Columns& columns = working_set_.columns();
    std::vector<std::pair<double, Index>> ranking;
    for (Index g = 0; g < length(groups_); ++g) {
      double error_size = 0;
      for (Index i = groups_[g].first; i < groups_[g].first + groups_[g].count; ++i) {
        error_size += square(changes[places_[i]] * columns.curvature(slots_[i]));
      }
      ranking.emplace_back(error_size / cost(groups_[g]), g);
    }
    std::sort(ranking.begin(), ranking.end(), std::greater<>());
    focused_.clear();
    double budget = working_set_.context().tuning.focus_share * columns.total_cost(slots_);
    for (const auto& [priority, g] : ranking) {
      budget -= cost(groups_[g]);
      if (budget < 0 || priority == 0) break;
      focused_.push_back(g);
    }
    std::sort(focused_.begin(), focused_.end());
  }

 private:
  struct Group {
    Index first;  // in slots_
    Index count;
    Index products;  // where their triangle starts
  };

  double cost(const Group& group) const {
    return real(group.count) * working_set_.columns().cost(slots_[group.first]);
  }

  void descend(const Group& group, double damping, Vector& changes) {
    const Index* slots = &slots_[group.first];
    const Index* places = &places_[group.first];
    if (group.count == 1) {
      changes[*places] += working_set_.descend(
          *slots, working_set_.columns().dot(*slots, working_set_.residual), damping);
      return;
    }
    ++working_set_.context().counts.sibling_updates;
    block_update_.solve(working_set_, slots, group.count, &products_[group.products]);
    for (Index i = 0; i < group.count; ++i) {
      changes[places[i]] += working_set_.move(slots[i], block_update_.coef(i));
    }
  }

  WorkingSet& working_set_;
  Indices slots_;   // the active ones, group by group
  Indices places_;  // of those in `active`
  std::vector<double> products_;
  std::vector<Group> groups_;
  Indices focused_;
  FeatureBlockUpdate block_update_;
};

}  // namespace pcd::detail
