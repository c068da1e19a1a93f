// An orthonormal basis Q of the intercept and the unpenalised columns, to which a dual point must
// be orthogonal.
#pragma once

#include <algorithm>
#include <memory>

#include "pcd/base/tolerances.hpp"
#include "pcd/penalty/penalties.hpp"
#include "pcd/solver/glm/scaled_loss.hpp"

namespace pcd::detail {

class UnpenalizedBasis {
 public:
  // Least squares needs no intercept here, since its response is centred as the columns are.
  UnpenalizedBasis(const Design& design, const Penalties& penalties, const Rows& rows,
                   const ScaledLoss* loss)
      : columns_(penalties.unpenalized()), first_(Index{loss != nullptr && rows.centred}) {
    const Index count = first_ + length(columns_);
    if (count >= rows.count) return;
    for (const Index j : columns_) {
      if (penalties.lower[j] > -kInfinity || penalties.upper[j] < kInfinity) return;
    }
    q_.resize(rows.root.size(), count);
    if (first_ > 0) q_.col(0) = rows.root;
    const std::unique_ptr<Columns> reader = design.columns();
    reader->load(first_indices(length(columns_)), columns_);
    Vector z(q_.rows());
    for (Index k = 0; k < length(columns_); ++k) {
      reader->add(k, 1, z.setZero());
      q_.col(first_ + k) = z;
    }
    is_sound_ = orthonormalize();
  }

  // False if the columns have bounds or are nearly dependent. Then nothing else may be called.
  bool is_sound() const { return is_sound_; }

  const MatrixXd& q() const { return q_; }

  // The a for which Q a is a solution's unpenalised part.
  Vector coordinates(const Solution& solution) const {
    Vector own = Vector::Zero(q_.cols());
    if (first_ > 0) own[0] = solution.intercept[0];
    const auto& [columns, values] = solution.coefficients;
    for (Index i = 0; i < length(columns); ++i) {
      const auto at = std::lower_bound(columns_.begin(), columns_.end(), columns[i]);
      if (at != columns_.end() && *at == columns[i])
        own[first_ + at - columns_.begin()] = values[i];
    }
    return r_ * own;
  }

  // Inserts the coefficients of Q a among others that ascend.
  void insert(const Vector& a, Coefficients& coefficients) const {
    const Vector own = inverse_r_ * a;
    auto& [columns, values] = coefficients;
    for (Index k = 0; k < length(columns_); ++k) {
      if (own[first_ + k] == 0) continue;
      const auto at = std::lower_bound(columns.begin(), columns.end(), columns_[k]);
      values.insert(values.begin() + (at - columns.begin()), own[first_ + k]);
      columns.insert(at, columns_[k]);
    }
  }

 private:
  // Gram-Schmidt, twice for each column.
  bool orthonormalize() {
    r_ = MatrixXd::Zero(q_.cols(), q_.cols());
    inverse_r_ = MatrixXd::Identity(q_.cols(), q_.cols());
    for (Index k = 0; k < q_.cols(); ++k) {
      for (Index i = 0; i < 2 * k; ++i) {
        const double overlap = q_.col(i % k).dot(q_.col(k));
        q_.col(k) -= overlap * q_.col(i % k);
        inverse_r_.col(k) -= overlap * inverse_r_.col(i % k);
        r_(i % k, k) += overlap;
      }
      q_.col(k) /= r_(k, k) = q_.col(k).norm();
      inverse_r_.col(k) /= r_(k, k);
      if (!(inverse_r_.col(k).norm() <= kLargestBasisCoefficients)) return false;
    }
    return true;
  }

  Indices columns_;
  Index first_;  // the place of the first column, after any intercept
  MatrixXd q_;   // the columns are Q R
  MatrixXd r_;
  MatrixXd inverse_r_;
  bool is_sound_ = false;
};

}  // namespace pcd::detail
