// The classes of a classifier.
#pragma once

#include <algorithm>
#include <set>

#include "pcd/base/errors.hpp"

namespace pcd::detail {

// The distinct values of y among the rows of positive weight, ascending.
inline Vector find_labels(const Vector& y, const Vector& weights) {
  constexpr Index kMostClasses = 1000;
  std::set<double> found;
  for (Index i = 0; i < y.size(); ++i) {
    if (weights[i] > 0) found.insert(y[i]);
  }
  require(found.size() > 1, "y has only one class among the rows of positive weight; a classifier ",
          "needs at least two");
  require(length(found) <= kMostClasses, "y has ", found.size(), " classes, beyond the limit of ",
          kMostClasses, "; is it continuous?");
  Vector labels(length(found));
  std::copy(found.begin(), found.end(), labels.data());
  return labels;
}

}  // namespace pcd::detail
