// Least squares, which is its own expansion: one weighted problem gives the exact answer.
#pragma once

#include <utility>

#include "pcd/loss/loss.hpp"

namespace pcd::detail {

// The sum of weight_i (target_i - predictor_i)^2 / 2.
struct Quadratic {
  Vector weight;
  Vector target;
};

class Gaussian final : public Loss {
 public:
  Gaussian(Vector y, const Vector& weights) : Loss(weights), y_(std::move(y)) {
    curvature.setOnes();
  }

  void expand(const MatrixXd& predictor) override { residual.col(0) = y_ - predictor.col(0); }
  double value() const override { return half_square(residual.col(0)); }

  double fenchel_gap(const MatrixXd& dual) const override {
    return half_square(dual.col(0) - residual.col(0));
  }

 private:
  double half_square(const Vector& v) const { return share.cwiseProduct(v).dot(v) / 2; }

  Vector y_;
};

}  // namespace pcd::detail
