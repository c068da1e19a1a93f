// Least squares, which is its own expansion: one weighted problem gives the exact answer.
#pragma once

#include "pcd/loss/loss.hpp"

namespace pcd::detail {

class Gaussian final : public Loss {
 public:
  static void inverse_link(double* /*link*/, Index /*size*/) {}
  static double deviance(double y, const double* link, Index /*size*/) { return square(y - *link); }

  static constexpr FamilyRecord kFamily{"gaussian",
                                        "Gaussian",
                                        Response::numbers,
                                        Structure::identity,
                                        inverse_link,
                                        deviance,
                                        nullptr,
                                        "",
                                        ""};

  explicit Gaussian(const Observations& data) : Loss(data.weights), y_(data.y.col(0)) {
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
