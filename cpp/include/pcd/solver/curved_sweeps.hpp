// Sweeps under a loss's Hessian, which makes some columns nearly alike that were not before.
#pragma once

#include <algorithm>
#include <functional>
#include <tuple>
#include <utility>
#include <vector>

#include "pcd/solver/siblings.hpp"

namespace pcd::detail {

// Valid while the pool's live variables and its Hessian stay as they are.
class CurvedSweeps {
 public:
  explicit CurvedSweeps(Pool& pool) : pool_(pool) {
    const Columns& columns = pool.columns();
    std::vector<std::tuple<double, Index, Index>> keys;
    keys.reserve(pool.live.size());
    for (Index i = 0; i < length(pool.live); ++i) {
      keys.emplace_back(columns.cost(pool.live[i]), columns.kin(pool.live[i]), i);
    }
    std::sort(keys.begin(), keys.end());
    Index last_kin = Columns::kNoKin;
    for (const auto& [cost, kin, place] : keys) {
      if (kin == Columns::kNoKin || kin != last_kin || groups_.back().count == Siblings::kMost) {
        groups_.push_back({length(slots_), 0, length(products_)});
      }
      last_kin = kin;
      Group& group = groups_.back();
      const Index slot = pool.live[place];
      for (Index i = 0; i < group.count; ++i) {
        products_.push_back(columns.sibling_product(slots_[group.first + i], slot));
      }
      products_.push_back(columns.curvature(slot));
      slots_.push_back(slot);
      places_.push_back(place);
      ++group.count;
    }
  }

  // Updates each live variable at least once, and returns the changes.
  Vector sweep() {
    Vector changes = Vector::Zero(length(slots_));
    for (int again = 0; again < 4; ++again) {
      for (const Index g : restless_) descend(groups_[g], 0.85, changes);
    }
    pool_.runtime().counts.focused_updates += length(restless_);
    for (const Group& group : groups_) descend(group, 1, changes);
    pool_.count_sweep();
    return changes;
  }

  // Columns that share their few heavy rows converge far more slowly than the rest. Those that
  // `changes` shows to be furthest from optimal, up to a small share of the cost, get extra steps.
  void focus(const Vector& changes) {
    const Columns& columns = pool_.columns();
    std::vector<std::pair<double, Index>> ranking;
    for (Index g = 0; g < length(groups_); ++g) {
      double unrest = 0;
      for (Index i = groups_[g].first; i < groups_[g].first + groups_[g].count; ++i) {
        unrest += square(changes[places_[i]] * columns.curvature(slots_[i]));
      }
      ranking.emplace_back(unrest / cost(groups_[g]), g);
    }
    std::sort(ranking.begin(), ranking.end(), std::greater<>());
    restless_.clear();
    double budget = pool_.runtime().tuning.focus_share * columns.total_cost(slots_);
    for (const auto& [urgency, g] : ranking) {
      budget -= cost(groups_[g]);
      if (budget < 0 || urgency == 0) break;
      restless_.push_back(g);
    }
    std::sort(restless_.begin(), restless_.end());
  }

 private:
  struct Group {
    Index first;  // in slots_
    Index count;
    Index products;  // where their triangle starts
  };

  double cost(const Group& group) const {
    return real(group.count) * pool_.columns().cost(slots_[group.first]);
  }

  void descend(const Group& group, double damping, Vector& changes) {
    const Index* slots = &slots_[group.first];
    const Index* places = &places_[group.first];
    if (group.count == 1) {
      changes[*places] +=
          pool_.descend(*slots, pool_.columns().dot(*slots, pool_.residual), damping);
      return;
    }
    ++pool_.runtime().counts.sibling_updates;
    siblings_.solve(pool_, slots, group.count, &products_[group.products]);
    for (Index i = 0; i < group.count; ++i) {
      changes[places[i]] += pool_.move(slots[i], siblings_.coef(i));
    }
  }

  Pool& pool_;
  Indices slots_;   // the live ones, group by group
  Indices places_;  // of those in `live`
  std::vector<double> products_;
  std::vector<Group> groups_;
  Indices restless_;
  Siblings siblings_;
};

}  // namespace pcd::detail
