// The weights and the response of a least-squares problem, as given and as the solver takes them.
#pragma once

#include "pcd/base/errors.hpp"
#include "pcd/base/tolerances.hpp"

namespace pcd::detail {

// The sum of weight_i (target_i - predictor_i)^2 / 2.
struct Quadratic {
  Vector weight;
  Vector target;
};

// The rows of a weighted least-squares problem, |response - Z b|^2 / 2. Vectors are padded.
struct Rows {
  Index count = 0;
  Vector root;         // square roots of the weights, which sum to one
  Vector response;     // root * (y - centre)
  double centre = 0;   // the weighted mean of y with an intercept, else 0
  double overlap = 0;  // root . response
  bool centred = true;
  Index heaviest = 0;  // a row of the largest weight
};

inline Rows weigh_rows(const Quadratic& loss, bool centred) {
  Rows rows;
  const Index n = rows.count = loss.weight.size();
  rows.centred = centred;
  const double largest = loss.weight.maxCoeff(&rows.heaviest);
  const Eigen::ArrayXd share = loss.weight / largest / (loss.weight / largest).sum();
  rows.root = rows.response = Vector::Zero(padded(n));
  rows.root.head(n) = share.sqrt();
  const double shift = centred ? loss.target[rows.heaviest] : 0;
  const double offset = centred ? (share * (loss.target.array() - shift)).sum() : 0;
  rows.response.head(n) = rows.root.head(n).array() * (loss.target.array() - shift - offset);
  rows.centre = shift + offset;
  rows.overlap = rows.root.dot(rows.response);
  const double size = rows.response.cwiseAbs().maxCoeff();
  require(rows.response.squaredNorm() < kHuge, "y has values whose squares overflow; rescale it");
  require(size == 0 || size > kSmallestResponse,
          "y has values whose squares underflow; rescale it");
  return rows;
}

inline Indices weighted_rows(const Vector& weight) {
  Indices rows;
  for (Index i = 0; i < weight.size(); ++i) {
    if (weight[i] > 0) rows.push_back(i);
  }
  return rows;
}

// With weights that are at most 1, so that their sum cannot overflow.
inline Quadratic restrict_to(const Indices& rows, const Quadratic& loss) {
  Quadratic part{Vector(length(rows)), Vector(length(rows))};
  for (Index i = 0; i < length(rows); ++i) {
    part.weight[i] = loss.weight[rows[i]];
    part.target[i] = loss.target[rows[i]];
  }
  part.weight /= part.weight.maxCoeff();
  return part;
}

}  // namespace pcd::detail
