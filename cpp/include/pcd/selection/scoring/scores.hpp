// How well models predict rows, and which of them that makes the best.
#pragma once

#include <cmath>
#include <limits>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/matrix/predictor.hpp"
#include "pcd/results.hpp"
#include "pcd/selection/scoring/metrics.hpp"

namespace pcd::detail {

// Each Gaussian model's weighted mean score on the rows.
inline Vector mean_scores(const Matrix& x, const Quadratic& loss, const Indices& rows,
                          const Models& models, Metric metric, Context& context) {
  const Quadratic part = restrict_to(rows, loss);
  MatrixXd sums = MatrixXd::Zero(length(models), ceil_div(length(rows), Predictor::kBand));
  Predictor(x, rows, context).predict(models, [&](Index m, Index first, const auto& values) {
    double sum = 0;
    for (Index i = 0; i < values.size(); ++i) {
      sum += part.weight[first + i] * score(metric, part.target[first + i] - values[i]);
    }
    sums(m, first / Predictor::kBand) = sum;
  });
  Vector total = Vector::Zero(length(models));
  for (Index band = 0; band < sums.cols(); ++band) total += sums.col(band);
  return total / part.weight.sum();
}

// mean = sum W e / sum W and se^2 = sum W (e - mean)^2 / sum W / (folds - 1), for weights W.
// A fold of weight 0 is left out, and its scores become NaN.
inline void summarize(Candidate& candidate, const Vector& fold_weights) {
  auto& [l1_ratio, gamma, lambdas, fold_scores, mean, se, n_nonzero] = candidate;
  constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
  const Indices kept = weighted_rows(fold_weights);
  const Eigen::ArrayXd share = fold_weights(kept) / fold_weights.sum();
  for (Index f = 0; f < fold_weights.size(); ++f) {
    if (fold_weights[f] == 0) fold_scores.row(f).setConstant(kNaN);
  }
  Eigen::ArrayXd scores(length(kept));
  mean.resize(lambdas.size());
  se.setConstant(lambdas.size(), kNaN);
  for (Index k = 0; k < lambdas.size(); ++k) {
    for (Index i = 0; i < scores.size(); ++i) scores[i] = fold_scores(kept[i], k);
    mean[k] = (share * scores).sum();
    if (share.size() == 1 || !std::isfinite(mean[k])) continue;
    const double unit = mean[k] > kTiny ? mean[k] : 1;  // fourth powers of y could overflow
    const double spread = (share * ((scores - mean[k]) * (1 / unit)).square()).sum();
    se[k] = unit * std::sqrt(spread / real(share.size() - 1));
  }
}

// Counts of errors often tie exactly, and rounding must not decide between them.
inline bool is_within(double score, double limit) {
  return score <= limit + kScoreRounding * std::abs(limit);
}

// The place of the largest lambda with sign * mean at most `limit`, or else `fallback`.
inline Index simplest_within(const Candidate& curve, double sign, double limit, Index fallback) {
  Index best = fallback;
  for (Index k = 0; k < curve.lambdas.size(); ++k) {
    if (is_within(sign * curve.mean[k], limit) && curve.lambdas[k] > curve.lambdas[best]) best = k;
  }
  return best;
}

struct Choice {
  Index winner = 0;
  Index index_min = 0;
  Index index_1se = 0;
};

// Ties go to the earlier candidate and the larger lambda.
inline Choice choose(const std::vector<Candidate>& candidates, Metric metric) {
  const double sign = ranks_rows(metric) ? -1 : 1;
  Choice choice;
  double least = kInfinity;
  for (Index c = 0; c < length(candidates); ++c) {
    for (Index k = 0; k < candidates[c].mean.size(); ++k) {
      const double own = sign * candidates[c].mean[k];
      if (!(own < least) || is_within(least, own)) continue;
      least = own;
      choice = {c, k, k};
    }
  }
  require(least < kInfinity, "no lambda has a finite score; add larger lambdas");
  const Candidate& best = candidates[choice.winner];
  choice.index_min = simplest_within(best, sign, least, choice.index_min);
  choice.index_1se =
      simplest_within(best, sign, least + best.se[choice.index_min], choice.index_min);
  return choice;
}

}  // namespace pcd::detail
