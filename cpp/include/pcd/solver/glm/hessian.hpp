// A loss's Hessian H at one predictor, with the intercepts solved for.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/loss/loss.hpp"

namespace pcd::detail {

// Vectors here hold root * predictor for each class in turn, `stride` apart and padded with zeros.
// A step is "centred" once it includes the change of intercepts that goes best with it and, with
// several classes, has a weighted mean of zero in each row. H times it is then orthogonal to both.
class Hessian {
 public:
  // `root` is as long as the stride, and must outlive this.
  Hessian(const Loss& loss, const Vector& root, bool has_intercept,
          double least_per_residual = kLeastCurvaturePerResidual)
      : root_(root),
        diagonal_(MatrixXd::Zero(root.size(), loss.classes)),
        coupling_(loss.coupling()) {
    // The floors keep the step finite on a row that is fitted very badly, or perfectly. A row that
    // plays no part keeps its weight of 0.
    const Index n = loss.share.size();
    const double least = loss.least_curvature();
    for (Index c = 0; c < classes(); ++c) {
      const auto own = loss.curvature.col(c).array();
      const auto floor = ((least_per_residual * loss.residual.col(c).array().abs()).max)(
          (kBeyondUnderflow * own).cwiseMin(least));
      diagonal_.col(c).head(n) = (own.max)(floor);
    }
    if (classes() > 1) {
      Array total = Array::Zero(n);
      for (Index c = 0; c < classes(); ++c) total += diagonal_.col(c).head(n).array();
      for (Index c = 0; c < classes(); ++c) diagonal_.col(c).head(n).array() /= total;
    }
    if (has_intercept) find_basis();
  }

  Index classes() const { return diagonal_.cols(); }
  Index stride() const { return diagonal_.rows(); }
  const Vector& root() const { return root_; }
  const MatrixXd& diagonal() const { return diagonal_; }
  bool couples_rows() const { return static_cast<bool>(coupling_); }

  // Changes of the intercepts that are orthonormal under H.
  const std::vector<Vector>& basis() const { return basis_; }

  void centre(double* step) const { centre(step, step); }

  void centre(const double* step, double* out) const {
    Vector sums = Vector::Zero(classes());
    if (classes() == 1) {
      if (!basis_.empty())
        sums[0] = -root_.cwiseProduct(diagonal_.col(0)).dot(Vector::Map(step, stride()));
      return add_intercepts(sums, step, out);
    }
    for_each_piece([&](Index top, Index count) {
      centre_rows(step, out, top, count);
      for (Index c = 0; c < classes(); ++c) {
        sums[c] -= (root_.segment(top, count).array() * piece(diagonal_.data(), c, top, count) *
                    piece(out, c, top, count))
                       .sum();
      }
    });
    if (!basis_.empty()) add_intercepts(sums, out, out);
  }

  // out = H step, for a centred step.
  void apply(const double* step, double* out) const {
    const Index size = diagonal_.size();
    Array::Map(out, size) = Array::Map(diagonal_.data(), size) * Array::Map(step, size);
    if (coupling_) coupling_(step, out);
  }

  // The Newton step of the intercepts alone, given minus the gradient.
  Vector intercept_step(const Vector& residual) const {
    Vector step = Vector::Zero(diagonal_.size());
    Vector sums(classes());
    for (Index c = 0; c < classes(); ++c)
      sums[c] = root_.dot(residual.segment(c * stride(), stride()));
    add_intercepts(sums, step.data(), step.data());
    return step;
  }

 private:
  using Piece = Eigen::Array<double, Eigen::Dynamic, 1, Eigen::ColMajor, kRowsAtOnce>;

  // Calls visit(first row, count) on pieces whose classes all stay in the first-level cache.
  template <class Visit>
  void for_each_piece(const Visit& visit) const {
    for (Index top = 0; top < stride(); top += kRowsAtOnce) {
      visit(top, (std::min)(kRowsAtOnce, stride() - top));
    }
  }

  template <class Scalar>
  auto piece(Scalar* vector, Index c, Index top, Index count) const
      -> decltype(Array::Map(vector, count)) {
    return Array::Map(vector + c * stride() + top, count);
  }

  void centre_rows(const double* step, double* out, Index top, Index count) const {
    Piece mean = Piece::Zero(count);
    for (Index c = 0; c < classes(); ++c) {
      mean += piece(diagonal_.data(), c, top, count) * piece(step, c, top, count);
    }
    for (Index c = 0; c < classes(); ++c)
      piece(out, c, top, count) = piece(step, c, top, count) - mean;
  }

  void add_intercepts(const Vector& sums, const double* step, double* out) const {
    Vector change = Vector::Zero(classes());
    for (const Vector& direction : basis_) change += direction.dot(sums) * direction;
    for_each_piece([&](Index top, Index count) {
      for (Index c = 0; c < classes(); ++c) {
        piece(out, c, top, count) =
            piece(step, c, top, count) + change[c] * root_.segment(top, count).array();
      }
      if (classes() > 1) centre_rows(out, out, top, count);
    });
  }

  void find_basis() {
    if (classes() == 1) {
      basis_.emplace_back(
          Vector::Constant(1, 1 / std::sqrt(root_.cwiseAbs2().dot(diagonal_.col(0)))));
      return;
    }
    // Rows of this Hessian sum to zero, which gives its diagonal without cancellation.
    MatrixXd hessian = MatrixXd::Zero(classes(), classes());
    for (Index a = 0; a < classes(); ++a) {
      const Vector weighted = root_.cwiseAbs2().cwiseProduct(diagonal_.col(a));
      for (Index b = 0; b < a; ++b) hessian(a, b) = hessian(b, a) = -weighted.dot(diagonal_.col(b));
    }
    for (Index c = 0; c < classes(); ++c) hessian(c, c) = -hessian.col(c).sum();
    // Only differences matter, so one intercept stays put.
    Index heaviest = 0;
    hessian.diagonal().maxCoeff(&heaviest);
    for (Index c = 0; c < classes(); ++c) {
      Vector direction = Vector::Unit(classes(), c);
      double pivot = hessian(c, c);
      for (const Vector& earlier : basis_) {
        const double overlap = earlier.dot(hessian.col(c));
        direction -= overlap * earlier;
        pivot -= square(overlap);
      }
      if (c != heaviest && pivot > kCancellation * hessian(c, c)) {
        basis_.emplace_back(direction / std::sqrt(pivot));
      }
    }
  }

  const Vector& root_;
  MatrixXd diagonal_;
  Loss::Coupling coupling_;
  std::vector<Vector> basis_;
};

}  // namespace pcd::detail
