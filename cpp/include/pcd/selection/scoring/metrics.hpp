// The metrics, the families that they suit, and the score of one row.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <string>

#include "pcd/loss/family.hpp"

namespace pcd::detail {

inline constexpr std::array kMetricNames{"deviance", "mse", "mae", "auc", "error", "concordance"};

// These compare rows with each other, and are maximised.
inline bool ranks_rows(Metric metric) {
  return metric == Metric::auc || metric == Metric::concordance;
}

inline double worst_score(Metric metric) { return ranks_rows(metric) ? -kInfinity : kInfinity; }

inline void validate(Metric metric, const FamilyRecord& family) {
  const bool has_mean = !family.is_survival();
  const bool classifies = family.response == Response::classes;
  const std::array suits{true,       has_mean,
                         has_mean,   classifies && !family.has_class_axis(),
                         classifies, family.is_survival()};
  if (suits[static_cast<std::size_t>(metric)]) return;
  std::string choices;
  for (std::size_t m = 0; m < suits.size(); ++m) {
    if (suits[m]) choices += std::string(m > 0 ? ", '" : "'") + kMetricNames[m] + "'";
  }
  require(false, "metric='", kMetricNames[static_cast<std::size_t>(metric)],
          "' has no meaning for the ", family.title, " family; use one of ", choices);
}

// The Gaussian score, and every family's mse and mae, of a difference between y and its mean.
inline double score(Metric metric, double error) {
  return metric == Metric::mae ? std::abs(error) : square(error);
}

// Of one row, whose `size` linear predictors are overwritten. A class is given by its rank, and
// mse and mae are summed over a class axis.
inline double row_score(Metric metric, const FamilyRecord& family, double y, double* link,
                        Index size) {
  if (metric == Metric::deviance) return family.deviance(y, link, size);
  if (metric == Metric::error) {
    const Index likeliest =
        size > 1 ? std::max_element(link, link + size) - link : Index{*link > 0};
    return real(likeliest) == y ? 0 : 1;
  }
  family.inverse_link(link, size);
  if (size == 1) return score(metric, y - *link);
  double sum = 0;
  for (Index c = 0; c < size; ++c) sum += score(metric, (real(c) == y ? 1 : 0) - link[c]);
  return sum;
}

}  // namespace pcd::detail
