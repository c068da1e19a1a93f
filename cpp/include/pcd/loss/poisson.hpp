// Counts: mean - y - y log(mean / y), where the mean is exp(predictor).
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "pcd/base/errors.hpp"
#include "pcd/base/tolerances.hpp"
#include "pcd/loss/loss.hpp"

namespace pcd::detail {

class Poisson final : public Loss {
 public:
  static double deviance(double y, const double* link, Index /*size*/) {
    return 2 * ((y > 0 ? y * (std::log(y) - *link) : 0) - (y - std::exp(*link)));
  }

  static constexpr FamilyRecord kFamily{
      "poisson",         "Poisson", Response::numbers, Structure::diagonal,
      exponentiate_link, deviance,  "a count above 0", "some zero counts from the other rows",
      "rate_ratio"};

  explicit Poisson(const Observations& data)
      : Loss(data.weights),
        y_(data.y.col(0)),
        log_y_((y_.max)(kTiny).log()),
        mean_y_(share.dot(y_.matrix())) {
    for (Index i = 0; i < y_.size(); ++i) {
      require(y_[i] >= 0, "y must be >= 0 for family=\"poisson\", but is negative, ", y_[i],
              ", at row ", i);
    }
    require(y_.maxCoeff() < kLargestLoss, "y has counts whose squares could overflow; rescale it");
    require(mean_y_ == 0 || mean_y_ > 1 / kLargestLoss,
            "y has counts so small that they could underflow; ", "rescale it");
  }

  Poisson(const Poisson& whole, Index first, Index count)
      : Loss(whole, first, count),
        y_(whole.y_.segment(first, count)),
        log_y_(whole.log_y_.segment(first, count)),
        mean_y_(whole.mean_y_) {}

  std::unique_ptr<Loss> slice(Index first, Index count) const override {
    return std::make_unique<Poisson>(*this, first, count);
  }

  void expand(const MatrixXd& predictor) override {
    predictor_ = predictor.col(0);
    curvature.col(0) = (predictor_.min)(kLargestPredictor);
    exponentiate(curvature.col(0).array());
    residual.col(0) = y_ - curvature.col(0).array();
  }

  double value() const override {
    if (predictor_.maxCoeff() > kLargestPredictor &&
        (predictor_ > kLargestPredictor && share.array() > 0).any()) {
      return kInfinity;
    }
    const auto terms = y_ * (log_y_ - predictor_) - residual.col(0).array();
    return (std::max)((share.array() * terms).sum(), 0.0);
  }

  double fenchel_gap(const MatrixXd& dual) const override {
    return divergence(residual.col(0) - dual.col(0), curvature.col(0).array(), share, mean_y_);
  }

  Vector guess_intercept(const MatrixXd& offset) const override {
    require(mean_y_ > 0, "y is zero in every row of positive weight, so the intercept of ",
            "family=\"poisson\" would be minus infinity");
    double top = -kInfinity;
    for (Index i = 0; i < share.size(); ++i) top = share[i] > 0 ? (std::max)(top, offset(i)) : top;
    const Array exposure = ((offset.col(0).array() - top).min)(0.0).exp();
    return Vector::Constant(1, std::log(mean_y_ / share.dot(exposure.matrix())) - top);
  }

  std::vector<Ordering> recession_cone() const override {
    std::vector<Ordering> cone;
    for (Index i = 0; i < share.size(); ++i) {
      if (share[i] > 0) cone.push_back({Ordering::kNowhere, i});
      if (share[i] > 0 && y_[i] > 0) cone.push_back({i, Ordering::kNowhere});
    }
    return cone;
  }

  double unit() const override { return mean_y_; }

  double magnitude() const override { return (share.array() * y_ * (1 + log_y_.abs())).sum(); }

 private:
  Array y_;
  Array log_y_;
  double mean_y_;
  Array predictor_;
};

}  // namespace pcd::detail
