// The ratio test: how far a point can move along a direction before a variable reaches a bound.
#pragma once

#include "pcd/base/interval.hpp"
#include "pcd/base/types.hpp"

namespace pcd::detail {

struct RatioTest {
  double step;          // starts as the longest that is wanted, which may be infinite
  Index blocking = -1;  // the variable that ends it

  // The variable changes by step * rate, which must stay within `bounds`.
  void add(Index variable, double rate, const Interval& bounds) {
    const double change = step * rate;
    if (rate == 0 || bounds.clamp(change) == change) return;
    const double ratio = bounds.clamp(change) / rate;
    step = ratio > 0 ? ratio : 0;
    blocking = variable;
  }

  bool is_blocked() const { return blocking >= 0; }
};

}  // namespace pcd::detail
