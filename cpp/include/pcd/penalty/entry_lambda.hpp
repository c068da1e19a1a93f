// The screening score: the L1 strength below which a column would move off zero.
#pragma once

#include <algorithm>

#include "pcd/penalty/penalties.hpp"

namespace pcd::detail {

// It is linear in the correlation on each side of zero.
struct EntryLambda {
  double up = 0;    // per unit of positive correlation, or 0 if the column cannot rise
  double down = 0;  // the same for a negative one

  // It is always zero for a column that is unpenalised or unusable.
  static EntryLambda of(const Penalties& penalties, Index j) {
    if (!penalties.is_usable(j) || penalties.factor[j] == 0) return {};
    const double inverse = 1 / (penalties.factor[j] * penalties.scale(j));
    return {penalties.upper[j] > 0 ? inverse : 0, penalties.lower[j] < 0 ? -inverse : 0};
  }

  bool is_possible() const { return up != down; }
  double at(double correlation) const { return (std::max)(correlation * up, correlation * down); }
};

}  // namespace pcd::detail
