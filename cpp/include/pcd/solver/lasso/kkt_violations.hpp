// The members of a working set that are not optimal, and which of them should enter the active set.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

struct KktViolations {
  Indices entering;  // the worst first
  Index nonzero = 0;
  double worst = 0;
};

// Goes by the predicted correlations, which are the true ones unless `is_predicted`. A violation
// within `margin` of the threshold, as a share of it, adds about as much to the gap and is let be.
inline KktViolations find_violations(const WorkingSet& set, bool is_predicted, double margin,
                                     bool has_factor) {
  std::vector<std::pair<double, Index>> violators;
  const Lambda strength = set.strength;
  const bool lists_nonzeros =
      has_factor || real(length(set.active)) < set.context().tuning.small_support;
  double unsolved = 0;  // the worst among the factor's members
  double worst = 0;
  Index nonzero = 0;
  for (const Index slot : set.active) {
    const Variable& v = set[slot];
    nonzero += Index{v.coef != 0};
    const Penalty penalty = v.unit.times(strength);
    const bool is_smooth = penalty.is_smooth_at(v.coef);
    if (is_smooth && is_predicted && v.coef != 0) continue;
    if (is_smooth && v.is_factored) {
      unsolved = (std::max)(unsolved, std::abs(v.predicted - penalty.slope(v.coef, 0)));
      continue;
    }
    const double violation = std::abs(penalty.violation(v.coef, v.predicted));
    if (v.coef == 0 || lists_nonzeros)
      violators.emplace_back(violation - margin * penalty.threshold() - v.error, slot);
    worst = (std::max)(worst, violation);
  }
  // A copy of a member violates exactly as much as the member does, which is no reason to enter.
  // With a ridge it is: copies share the coefficient.
  const bool is_shared = is_predicted || strength.l2 > 0;
  const double least = set.noise() + (is_shared ? 0 : kCopyMargin * unsolved);
  violators.erase(std::remove_if(violators.begin(), violators.end(),
                                 [&](const auto& violator) { return violator.first <= least; }),
                  violators.end());

  const auto end = violators.begin() + (std::min)(length(violators), kLeastEntering + nonzero / 2);
  std::partial_sort(violators.begin(), end, violators.end(), std::greater<>());
  KktViolations result{{}, nonzero, (std::max)(worst, unsolved)};
  for (auto next = violators.begin(); next != end; ++next) result.entering.push_back(next->second);
  return result;
}

}  // namespace pcd::detail
