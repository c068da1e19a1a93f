// One chunk's part in an Expansion.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "pcd/loss/families.hpp"

namespace pcd::detail {

// The chunk's share of the loss, and the weight and target of each of its rows.
inline std::pair<double, MatrixXd> expand_chunk(Family family, const Vector& labels,
                                                const Vector& share, const MatrixXd& y,
                                                const Vector& predictor) {
  MatrixXd weighted = MatrixXd::Zero(y.rows(), 2);
  if (share.sum() == 0) return {0, weighted};
  Options options;
  options.family = family;
  const std::unique_ptr<Loss> loss = Families::make_loss({y, share, options, labels});
  const double least_weight = loss->least_curvature();
  const double value = share.sum() * loss->evaluate(predictor);
  for (Index i = 0; i < y.rows(); ++i) {
    if (share[i] == 0) continue;
    // The certificate needs the true weight of a row that is fitted badly.
    const bool is_perfect = std::abs(loss->residual(i)) < least_weight;
    const double weight = (std::max)(loss->curvature(i), is_perfect ? least_weight : 0);
    weighted.row(i) << share[i] * weight, loss->residual(i) / weight;
  }
  return {value, weighted};
}

}  // namespace pcd::detail
