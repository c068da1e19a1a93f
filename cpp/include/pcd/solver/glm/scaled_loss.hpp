// A family's loss in the solver's units, and its best model with no features.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "pcd/base/errors.hpp"
#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/solver/glm/hessian.hpp"
#include "pcd/solver/subproblem.hpp"

namespace pcd::detail {

// The solver's linear predictor, eta, is root * (predictor - offset). It is laid out as in Hessian,
// with any stride.
class ScaledLoss {
 public:
  // `offset` is empty, or has the rows of each class in turn.
  ScaledLoss(std::unique_ptr<Loss> loss, const Vector& offset, bool fit_intercept)
      : loss_(std::move(loss)),
        root_(loss_->share.cwiseSqrt()),
        inverse_root_((root_.array() > 0).select(1 / root_.array(), 0)),
        predictor_(MatrixXd::Zero(root_.size(), classes())),
        rounding_(kSumRounding * loss_->magnitude()) {
    for (Index i = 0; i < offset.size(); ++i) predictor_(i) = root_[i % rows()] > 0 ? offset[i] : 0;
    if (offset.size() > 0) offset_ = predictor_;
    if (fit_intercept) null_intercept_ = loss_->guess_intercept(predictor_);
    has_intercept_ = null_intercept_.size() > 0;
    null_intercept_.conservativeResizeLike(Vector::Zero(classes()));
    null_loss_ = evaluate(null_eta(rows()));
    require(null_loss_ < kLargestLoss,
            "the loss overflows with no features; is the offset too large?");
    if (has_intercept_ && offset.size() > 0) {
      Vector eta = null_eta(rows());
      null_loss_ = fit_intercepts(eta);
      null_intercept_ = means(eta);
    }
    null_residual_ = loss_->residual;
    null_log_hazard_ = loss_->log_hazard();
    if (null_loss_ > rounding_) return;
    null_loss_ = 0;
    null_residual_.setZero();
  }

  const Loss& loss() const { return *loss_; }
  Index rows() const { return root_.size(); }
  Index classes() const { return loss_->classes; }
  bool has_intercept() const { return has_intercept_; }
  double rounding() const { return rounding_; }  // the error of a value of the loss
  double null_loss() const { return null_loss_; }
  const MatrixXd& null_residual() const { return null_residual_; }
  const Vector& null_intercept() const { return null_intercept_; }
  NullModel null_model() const {
    return {null_loss_, rounding_, null_intercept_, null_log_hazard_};
  }
  const Vector& inverse_root() const { return inverse_root_; }  // 0 for a row of no weight

  const MatrixXd& offset() const { return offset_; }  // empty if there is none

  // How far apart the offsets lie.
  double offset_range() const {
    return offset_.size() > 0 ? offset_.maxCoeff() - offset_.minCoeff() : 0;
  }

  Vector root(Index stride) const {
    Vector result = Vector::Zero(stride);
    result.head(rows()) = root_;
    return result;
  }

  Vector constant_eta(const Vector& intercepts, Index stride) const {
    Vector eta = Vector::Zero(stride * classes());
    for (Index c = 0; c < classes(); ++c) eta.segment(c * stride, rows()) = intercepts[c] * root_;
    return eta;
  }

  Vector null_eta(Index stride) const { return constant_eta(null_intercept_, stride); }

  void expand(const Vector& eta) {
    for (Index c = 0; c < classes(); ++c) {
      predictor_.col(c) = part(eta, c).cwiseProduct(inverse_root_);
    }
    if (offset_.size() > 0) predictor_ += offset_;
    loss_->expand(predictor_);
  }

  double evaluate(const Vector& eta) {
    expand(eta);
    return loss_->value();
  }

  // Minus the gradient at the last eta.
  Vector residual(Index stride) const {
    Vector result(stride * classes());
    for (Index c = 0; c < classes(); ++c) {
      result.segment(c * stride, rows()) = loss_->residual.col(c).cwiseProduct(root_);
      result.segment(c * stride + rows(), stride - rows()).setZero();
    }
    return result;
  }

  // At the last eta and the dual point factor * dual.
  double fenchel_gap(const Vector& dual, double factor) {
    for (Index c = 0; c < classes(); ++c) {
      predictor_.col(c) = factor * part(dual, c).cwiseProduct(inverse_root_);
    }
    return loss_->fenchel_gap(predictor_);
  }

  // The weighted mean of each class's predictor, which is its intercept if the columns are centred.
  Vector means(const Vector& eta) const {
    Vector result(classes());
    for (Index c = 0; c < classes(); ++c) result[c] = root_.dot(part(eta, c));
    return result;
  }

  // The most by which a step changes any row's predictor.
  double max_change(const Vector& step) const {
    double largest = 0;
    for (Index c = 0; c < classes(); ++c) {
      largest =
          (std::max)(largest, part(step, c).cwiseProduct(inverse_root_).cwiseAbs().maxCoeff());
    }
    return largest;
  }

  // At least step' H step, at the last eta.
  double quadratic_form_bound(const Vector& step) const {
    double total = 0;
    for (Index c = 0; c < classes(); ++c)
      total += loss_->curvature.col(c).dot(part(step, c).cwiseAbs2());
    return total;
  }

  // Moves to the first eta + t step, for falling t, at which loss + t slope is at most `ceiling`.
  // Returns t, which is 0 if there is none. The whole step is taken to have failed.
  double backtrack(const Vector& eta, const Vector& step, double slope, double ceiling) {
    double t = 1 / (std::max)(2.0, max_change(step) / kLongestStep);
    for (int tries = 0; tries < kMostBacktracks && step.allFinite(); ++tries, t /= 2) {
      if (evaluate(eta + t * step) + t * slope <= ceiling) return t;
    }
    expand(eta);
    return 0;
  }

  // Moves eta to its best intercepts, if there are any, and returns the loss there.
  double fit_intercepts(Vector& eta) {
    double value = evaluate(eta);
    for (int steps = 0; has_intercept_ && value < kInfinity && steps < kMostAuxiliaryRounds;
         ++steps) {
      const Vector step = Hessian(*loss_, root_, true).intercept_step(residual(rows()));
      const double ceiling = value * (1 + kSumRounding) + rounding_;
      const double t = evaluate(eta + step) <= ceiling ? 1 : backtrack(eta, step, 0, ceiling);
      if (t > 0) eta += t * step;
      value = loss_->value();
      if (t == 0 || max_change(step) < kSettledIntercept) break;
    }
    return value;
  }

 private:
  Eigen::Map<const Vector> part(const Vector& vector, Index c) const {
    return {vector.data() + c * (vector.size() / classes()), rows()};
  }

  std::unique_ptr<Loss> loss_;
  Vector root_;
  Vector inverse_root_;
  MatrixXd offset_;
  MatrixXd predictor_;  // kept for its memory
  double rounding_;
  bool has_intercept_ = false;
  Vector null_intercept_;
  double null_loss_ = 0;
  MatrixXd null_residual_;
  Vector null_log_hazard_;
};

}  // namespace pcd::detail
