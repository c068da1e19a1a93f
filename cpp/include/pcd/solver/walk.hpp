// A Newton step that respects signs and bounds.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "pcd/linalg/inverse_factor.hpp"
#include "pcd/solver/pool.hpp"

namespace pcd::detail {

// Heads from zero for the Newton step `target`. Whenever a variable runs out of room it is pinned
// there, and the target becomes the minimiser over the others, so the objective falls all the way.
// Pinning variable j moves the target along column j of M^-1. Those columns are computed in blocks,
// and the factor is left alone, for the caller to update once.
class Walk {
 public:
  Walk(const InverseFactor& factor, const Face& face, Vector target, Runtime& runtime)
      : factor_(factor), face_(face), runtime_(runtime), target_(std::move(target)) {
    step.setZero(target_.size());
    for (find_blockers(); !blockers_.empty(); find_blockers()) {
      const auto [fraction, position] = *std::min_element(blockers_.begin(), blockers_.end());
      step += fraction * (target_ - step);
      step[position] = face_.room[position].clamp(target_[position]);
      if (!pin(position)) break;
    }
    if (is_complete()) step = target_;
    for (Index i = 0; i < face_.size(); ++i) step[i] = face_.room[i].clamp(step[i]);
  }

  Vector step;

  // Whether the step reaches the minimiser over the variables that are not pinned.
  bool is_complete() const { return blockers_.empty(); }

 private:
  void find_blockers() {
    blockers_.clear();
    for (Index i = 0; i < face_.size(); ++i) {
      const double reachable = face_.room[i].clamp(target_[i]);
      if (reachable == target_[i]) continue;
      const double fraction = (reachable - step[i]) / (target_[i] - step[i]);
      blockers_.emplace_back(fraction > 0 ? fraction : 0, i);
    }
  }

  // Returns whether the walk can go on.
  bool pin(Index position) {
    Vector column = inverse_column(position);
    const double before = column[position];
    for (const Vector& other : directions_) column -= other[position] * other;
    if (!(column[position] > 1e-8 * before)) return false;  // mostly rounding error
    for (const Index pinned : pinned_) column[pinned] = 0;
    target_ += (step[position] - target_[position]) / column[position] * column;
    target_[position] = step[position];
    pinned_.push_back(position);
    directions_.emplace_back(column / std::sqrt(column[position]));
    ++runtime_.counts.pins;
    return real(length(pinned_)) < runtime_.tuning.most_pins;
  }

  // Also computes the columns of the next blockers, most of which will be pinned in their turn.
  Vector inverse_column(Index position) {
    if (inverse_.empty()) inverse_.resize(face_.size());
    if (inverse_[position].size() == 0) {
      std::sort(blockers_.begin(), blockers_.end());
      Indices wanted;
      for (const auto& [fraction, i] : blockers_) {
        if (inverse_[i].size() == 0 && length(wanted) < 12) wanted.push_back(i);
      }
      Block units = Block::Zero(step.size(), length(wanted));
      for (Index c = 0; c < length(wanted); ++c) units(wanted[c], c) = 1;
      const Block columns = factor_.solve(units, *std::min_element(wanted.begin(), wanted.end()));
      for (Index c = 0; c < length(wanted); ++c) inverse_[wanted[c]] = columns.col(c);
    }
    return std::move(inverse_[position]);
  }

  const InverseFactor& factor_;
  const Face& face_;
  Runtime& runtime_;
  Vector target_;
  std::vector<std::pair<double, Index>> blockers_;  // the fraction of the way, and the position
  Indices pinned_;
  std::vector<Vector> directions_;  // M^-1 less their outer products is the inverse of the rest
  std::vector<Vector> inverse_;
};

}  // namespace pcd::detail
