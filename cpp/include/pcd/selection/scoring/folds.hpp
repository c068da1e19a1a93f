// The rows on which each fold is fitted and scored.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "pcd/base/errors.hpp"
#include "pcd/base/types.hpp"

namespace pcd::detail {

// A row that is listed twice counts twice.
struct Fold {
  std::optional<Indices> train;  // by default, the rows that are not tested
  Indices test;

  // A row that is held out has weight 0.
  Vector training_weight(const Vector& weight) const {
    if (train) return weight_on(*train, weight);
    Vector result = weight;
    for (const Index row : test) result[row] = 0;
    return result;
  }

  Vector test_weight(const Vector& weight) const { return weight_on(test, weight); }

  static Vector weight_on(const Indices& rows, const Vector& weight) {
    Vector result = Vector::Zero(weight.size());
    for (const Index row : rows) result[row] += weight[row];
    return result;
  }
};

using Folds = std::vector<Fold>;

inline void validate(const Folds& folds, const Vector& weight) {
  require(!folds.empty(), "cv has no folds");
  for (Index f = 0; f < length(folds); ++f) {
    const auto check = [&](const Indices& rows, const char* role) {
      for (const Index row : rows) {
        require(row >= 0 && row < weight.size(), "fold ", f, " of cv has the ", role, " row ", row,
                ", out of the range [0, ", weight.size(), ")");
      }
    };
    check(folds[f].test, "test");
    if (folds[f].train) check(*folds[f].train, "training");
    require(folds[f].train || length(folds) > 1, "cv needs at least 2 folds, but has 1");
  }
}

// The fold that tests each row, if each row is tested by one fold and trains all the others.
// Rows of weight 0 can go anywhere.
inline std::optional<Indices> as_partition(const Folds& folds, const Vector& weight) {
  Indices owner(weight.size(), -1);
  for (Index f = 0; f < length(folds); ++f) {
    const Fold& fold = folds[f];
    for (const Index row : fold.test) {
      if (owner[row] >= 0 && weight[row] > 0) return std::nullopt;
      owner[row] = f;
    }
    if (fold.train && fold.training_weight(weight) != Fold{{}, fold.test}.training_weight(weight)) {
      return std::nullopt;
    }
  }
  for (Index row = 0; row < weight.size(); ++row) {
    if (owner[row] < 0 && weight[row] > 0) return std::nullopt;
    owner[row] = std::max<Index>(owner[row], 0);
  }
  return owner;
}

}  // namespace pcd::detail
