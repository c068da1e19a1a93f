// A closed interval, whose ends may be infinite.
#pragma once

#include <algorithm>

namespace pcd::detail {

struct Interval {
  double low;
  double high;

  double clamp(double value) const { return (std::min)((std::max)(value, low), high); }
  bool surrounds(double value) const { return value > low && value < high; }
  double end_towards(double direction) const { return direction > 0 ? high : low; }
  Interval relative_to(double origin) const { return {low - origin, high - origin}; }
};

}  // namespace pcd::detail
