// A loss's Hessian H at one predictor, with the intercepts solved for.
#pragma once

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
  Hessian(const Loss& loss, const Vector& root, bool has_intercept)
      : root_(root),
        diagonal_(MatrixXd::Zero(root.size(), loss.classes)),
        coupling_(loss.coupling()) {
    // The floors keep the step finite on a row that is fitted very badly, or perfectly. A row that
    // plays no part keeps its weight of 0.
    const Index n = loss.share.size();
    const double least = loss.least_curvature();
    for (Index c = 0; c < classes(); ++c) {
      const auto own = loss.curvature.col(c).array();
      const auto floor = ((kLeastCurvaturePerResidual * loss.residual.col(c).array().abs()).max)(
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

  void centre(double* step) const {
    centre_rows(step);
    if (basis_.empty()) return;
    Vector sums(classes());
    for (Index c = 0; c < classes(); ++c) {
      sums[c] = -root_.cwiseProduct(diagonal_.col(c)).dot(part(step, c));
    }
    add_intercepts(sums, step);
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
    add_intercepts(sums, step.data());
    return step;
  }

 private:
  Eigen::Map<Vector> part(double* vector, Index c) const {
    return {vector + c * stride(), stride()};
  }

  void centre_rows(double* step) const {
    if (classes() == 1) return;
    Vector mean = Vector::Zero(stride());
    for (Index c = 0; c < classes(); ++c) mean += diagonal_.col(c).cwiseProduct(part(step, c));
    for (Index c = 0; c < classes(); ++c) part(step, c) -= mean;
  }

  void add_intercepts(const Vector& sums, double* step) const {
    Vector change = Vector::Zero(classes());
    for (const Vector& direction : basis_) change += direction.dot(sums) * direction;
    for (Index c = 0; c < classes(); ++c) part(step, c) += change[c] * root_;
    centre_rows(step);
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
