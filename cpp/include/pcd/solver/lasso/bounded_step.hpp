// A Newton step that respects signs and bounds.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/linalg/inverse_factor.hpp"
#include "pcd/linalg/ratio_test.hpp"

namespace pcd::detail {

// Heads from zero for the Newton step `target`. Whenever a variable reaches zero or a bound it is
// pinned there, and the target becomes the minimiser over the others, so the objective falls all
// the way. Pinning variable j moves the target along column j of M^-1. Those columns are computed
// in blocks, and the factor is left alone, for the caller to update once.
class BoundedStep {
 public:
  BoundedStep(const InverseFactor& factor, const std::vector<Interval>& bounds, Vector target,
              Context& context)
      : factor_(factor), bounds_(bounds), context_(context), target_(std::move(target)) {
    step.setZero(target_.size());
    for (find_blocking(); !blocking_set_.empty(); find_blocking()) {
      const auto [fraction, position] =
          *std::min_element(blocking_set_.begin(), blocking_set_.end());
      step += fraction * (target_ - step);
      step[position] = bounds_[position].clamp(target_[position]);
      if (!pin(position)) break;
    }
    if (is_complete()) step = target_;
    for (Index i = 0; i < length(bounds_); ++i) step[i] = bounds_[i].clamp(step[i]);
  }

  Vector step;

  // Whether the step reaches the minimiser over the variables that are not pinned.
  bool is_complete() const { return blocking_set_.empty(); }

 private:
  void find_blocking() {
    blocking_set_.clear();
    for (Index i = 0; i < length(bounds_); ++i) {
      RatioTest test{1};
      test.add(i, target_[i] - step[i], bounds_[i].relative_to(step[i]));
      if (test.is_blocked()) blocking_set_.emplace_back(test.step, i);
    }
  }

  // Returns whether the step can go on.
  bool pin(Index position) {
    Vector column = inverse_column(position);
    const double before = column[position];
    for (const Vector& other : directions_) column -= other[position] * other;
    if (!(column[position] > kLeastPinPivot * before)) return false;  // mostly rounding error
    for (const Index pinned : pinned_) column[pinned] = 0;
    target_ += (step[position] - target_[position]) / column[position] * column;
    target_[position] = step[position];
    pinned_.push_back(position);
    directions_.emplace_back(column / std::sqrt(column[position]));
    ++context_.counts.pins;
    return real(length(pinned_)) < context_.tuning.most_pins;
  }

  // Also computes the columns of the next blocking variables, most of which will be pinned in their
  // turn.
  Vector inverse_column(Index position) {
    if (inverse_.empty()) inverse_.resize(length(bounds_));
    if (inverse_[position].size() == 0) {
      std::sort(blocking_set_.begin(), blocking_set_.end());
      Indices wanted;
      for (const auto& [fraction, i] : blocking_set_) {
        if (inverse_[i].size() == 0 && length(wanted) < kInverseColumnsAtOnce) wanted.push_back(i);
      }
      std::sort(wanted.begin(), wanted.end());
      const MatrixXd columns = factor_.inverse_columns(wanted, step.size());
      for (Index c = 0; c < length(wanted); ++c) inverse_[wanted[c]] = columns.col(c);
    }
    return std::move(inverse_[position]);
  }

  const InverseFactor& factor_;
  const std::vector<Interval>& bounds_;
  Context& context_;
  Vector target_;
  std::vector<std::pair<double, Index>> blocking_set_;  // the fraction of the way, and the position
  Indices pinned_;
  std::vector<Vector> directions_;  // M^-1 less their outer products is the inverse of the rest
  std::vector<Vector> inverse_;
};

}  // namespace pcd::detail
