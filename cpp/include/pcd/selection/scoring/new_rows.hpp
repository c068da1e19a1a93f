// Scores fitted models on new rows, from their linear predictors.
#pragma once

#include <string>
#include <vector>

#include "pcd/parallel/context.hpp"
#include "pcd/problem/validation.hpp"
#include "pcd/selection/scoring/link_scorer.hpp"

namespace pcd::detail {

inline void validate_new_rows(const MatrixXd& y, Index n, const Options& options) {
  const Vector weight = weights_of(options, n);
  const Vector& strata = options.strata;
  const bool is_survival = record_of(options.family).is_survival();
  require(n > 0, "X has no rows to score");
  require(y.rows() == n && y.cols() == (is_survival ? 2 : 1) && weight.size() == n &&
              (strata.size() == 0 || strata.size() == n),
          "y, sample_weight and strata must each have an entry for each of the ", n, " rows of X");
  require(is_survival || strata.size() == 0, "strata is only for family=\"cox\"");
  require_each(weight, "sample_weight", "finite and >= 0", "row", is_size);
  require(weight.maxCoeff() > 0, "sample_weight must be > 0 for some row, but is all zero");
  require_each(y.col(0), "y", "finite", "row", is_finite);
  require_each(strata, "strata", "finite", "row", is_finite);
}

// `links` has a column for each row of y, and a row for each class of each model in turn. A
// classifier's y holds positions in `class_names`. Of the options, the family, the weights, the
// strata and the ties are read.
inline Vector score_new_rows(const MatrixXd& y, const Eigen::Ref<const MatrixXd>& links,
                             Metric metric, const std::vector<std::string>& class_names,
                             const Options& options, Context& context) {
  validate(metric, record_of(options.family));
  validate_new_rows(y, links.cols(), options);
  Vector labels(length(class_names));
  for (Index c = 0; c < labels.size(); ++c) labels[c] = real(c);
  const LinkScorer scorer(y, options, metric, labels, class_names);
  Families::make_loss({y, scorer.weight(), options, labels});  // refuses a y outside the family
  const Indices rows = weighted_rows(scorer.weight());
  const std::string lack = scorer.lack_for_score(rows);
  require(lack.empty(), "metric='", kMetricNames[static_cast<std::size_t>(metric)],
          "' needs a row ", lack, ", but y has none");

  const LinkScorer::Measure measure = scorer.measure_on(rows);
  Vector scores(links.rows() / scorer.classes());
  for (Index k = 0; k < scores.size(); ++k) {
    const MatrixXd link = links.middleRows(k * scorer.classes(), scorer.classes()).transpose();
    for (Index c = 0; c < link.cols(); ++c) {
      require_each(link.col(c), "the linear predictor", "finite", "row", is_finite);
    }
    scores[k] = measure(link);
    context.poll();
  }
  return scores;
}

}  // namespace pcd::detail
