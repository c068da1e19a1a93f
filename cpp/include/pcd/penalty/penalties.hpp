// Each column's penalty in the solver's units, where the coefficient is norm_j b_j.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pcd/matrix/matrix.hpp"
#include "pcd/penalty/elastic_net.hpp"

namespace pcd::detail {

// A value for each column, or one for all.
struct PerColumn {
  Vector values;
  double fallback;

  double operator[](Index j) const {
    return values.size() == 0 ? fallback : values[values.size() == 1 ? 0 : j];
  }
};

struct Penalties {
  const std::vector<ColumnStats>& stats;
  double variance_factor;  // s_j^2 over the column's variance, or 0 for s_j = 1
  PerColumn factor;
  PerColumn lower;
  PerColumn upper;

  Index size() const { return length(stats); }

  // Whether the coefficient can be anything but zero.
  bool is_usable(Index j) const {
    return stats[j].norm > 0 && factor[j] < kInfinity && lower[j] < upper[j];
  }

  Indices unpenalized() const {
    Indices columns;
    for (Index j = 0; j < factor.values.size(); ++j) {
      if (factor[j] == 0 && is_usable(j)) columns.push_back(j);
    }
    return columns;
  }

  // Adding the same to a feature's coefficient in every class changes no probability. If it has
  // neither a penalty nor a bound, rounding can carry it any distance that way.
  bool is_unidentified(Index feature) const {
    return factor[feature] == 0 && lower[feature] == -kInfinity && upper[feature] == kInfinity;
  }

  // So such a feature is held at zero in the last class.
  void hold_last_class(Index features) {
    for (Index j = 0, last = factor.values.size() - features; last > 0 && j < features; ++j) {
      if (is_unidentified(j)) factor.values[last + j] = kInfinity;
    }
  }

  // s_j / norm_j.
  double scale(Index j) const {
    const ColumnStats& column = stats[j];
    const bool standardized = variance_factor > 0 && column.variance > 0;
    return (standardized ? std::sqrt(variance_factor * column.variance) : 1) / column.norm;
  }

  // Those of some columns, which `own` describes.
  Penalties select(const Indices& columns, const std::vector<ColumnStats>& own) const {
    const auto part = [&](const PerColumn& whole) {
      PerColumn result{Vector(length(columns)), 0};
      for (Index i = 0; i < length(columns); ++i) result.values[i] = whole[columns[i]];
      return result;
    };
    return {own, variance_factor, part(factor), part(lower), part(upper)};
  }

  // A coefficient on a bound comes back as exactly that bound.
  double to_user(Index j, double value) const {
    if (value == 0) return 0;
    const double norm = stats[j].norm;
    if (value >= upper[j] * norm) return upper[j];
    if (value <= lower[j] * norm) return lower[j];
    return std::clamp(value / norm, lower[j], upper[j]);
  }

  // The penalty of a usable column at unit strength.
  Penalty operator[](Index j) const {
    const double s = scale(j);
    return {factor[j] * s, factor[j] * s * s, {lower[j] * stats[j].norm, upper[j] * stats[j].norm}};
  }
};

}  // namespace pcd::detail
