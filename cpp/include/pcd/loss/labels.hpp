// The classes of a classifier.
#pragma once

#include <algorithm>
#include <set>

#include "pcd/base/tolerances.hpp"
#include "pcd/loss/family.hpp"

namespace pcd::detail {

// The distinct values of y among the rows of positive weight, ascending, unless they are given.
inline Vector find_labels(const Observations& data) {
  if (data.labels.size() > 0) return data.labels;
  std::set<double> found;
  for (Index i = 0; i < data.y.rows(); ++i) {
    if (data.weights[i] > 0) found.insert(data.y(i));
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
