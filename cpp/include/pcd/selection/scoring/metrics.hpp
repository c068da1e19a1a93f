// The metrics, the families that they suit, and the score of one row.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <string>

#include "pcd/path/options.hpp"

namespace pcd::detail {

enum class Metric : std::uint8_t { deviance, mse, mae, auc, error, concordance };

// These compare rows with each other, and are maximised.
inline bool ranks_rows(Metric metric) {
  return metric == Metric::auc || metric == Metric::concordance;
}

inline double worst_score(Metric metric) { return ranks_rows(metric) ? -kInfinity : kInfinity; }

inline const char* name_of(Family family) {
  return std::array{"Gaussian", "binomial", "Poisson", "multinomial",
                    "Cox"}[static_cast<std::size_t>(family)];
}

inline void validate(Metric metric, Family family) {
  constexpr std::array kNames{"deviance", "mse", "mae", "auc", "error", "concordance"};
  const bool classifies = family == Family::binomial || family == Family::multinomial;
  const bool is_cox = family == Family::cox;
  const std::array suits{true, !is_cox, !is_cox, family == Family::binomial, classifies, is_cox};
  if (suits[static_cast<std::size_t>(metric)]) return;
  std::string choices;
  for (std::size_t m = 0; m < suits.size(); ++m) {
    if (suits[m]) choices += std::string(m > 0 ? ", '" : "'") + kNames[m] + "'";
  }
  require(false, "metric='", kNames[static_cast<std::size_t>(metric)], "' has no meaning for the ",
          name_of(family), " family; use one of ", choices);
}

// The Gaussian score, and every family's mse and mae, of a difference between y and its mean.
inline double score(Metric metric, double error) {
  return metric == Metric::mae ? std::abs(error) : square(error);
}

inline double binomial_score(Metric metric, bool is_positive, double link) {
  const double margin = is_positive ? link : -link;
  if (metric == Metric::error) return (link > 0) == is_positive ? 0 : 1;
  if (metric != Metric::deviance) return score(metric, 1 / (1 + std::exp(margin)));
  return 2 * (std::log1p(std::exp(-std::abs(margin))) - (std::min)(margin, 0.0));
}

inline double poisson_score(Metric metric, double count, double link) {
  const double error = count - std::exp(link);
  if (metric != Metric::deviance) return score(metric, error);
  return 2 * ((count > 0 ? count * (std::log(count) - link) : 0) - error);
}

// mse and mae are summed over the classes.
inline double multinomial_score(Metric metric, Index label, const MatrixXd& link, Index row) {
  Index likeliest = 0;
  for (Index c = 1; c < link.cols(); ++c) {
    if (link(row, c) > link(row, likeliest)) likeliest = c;
  }
  if (metric == Metric::error) return likeliest == label ? 0 : 1;
  const auto odds = [&](Index c) { return std::exp(link(row, c) - link(row, likeliest)); };
  double rest = 0;
  for (Index c = 0; c < link.cols(); ++c) rest += c == likeliest ? 0 : odds(c);
  if (metric == Metric::deviance) {
    return 2 * (std::log1p(rest) + (link(row, likeliest) - link(row, label)));
  }
  double sum = 0;
  for (Index c = 0; c < link.cols(); ++c) {
    sum += score(metric, (c == label ? 1 : 0) - odds(c) / (1 + rest));
  }
  return sum;
}

}  // namespace pcd::detail
