// How far a direction of the coefficients keeps to a loss's recession cone.
#pragma once

#include <vector>

#include "pcd/matrix/matrix.hpp"
#include "pcd/solver/glm/scaled_loss.hpp"

namespace pcd::detail {

// The linear map A from a direction of some coefficients, and then of the intercepts, to the
// margins by which it keeps to the loss's recession cone. Directions are padded.
class Margins {
 public:
  Margins(const Columns& plain, const Indices& slots, const ScaledLoss& scaled_loss)
      : plain_(plain),
        slots_(slots),
        scaled_loss_(scaled_loss),
        cone_(scaled_loss.loss().recession_cone()),
        stride_(plain.response().size() / scaled_loss.classes()) {}

  Index count() const { return length(cone_); }
  Index width() const {
    return length(slots_) + (scaled_loss_.has_intercept() ? scaled_loss_.classes() : 0);
  }

  Vector of(const Vector& direction) const {
    Indices moving;
    std::vector<double> factors;
    for (Index j = 0; j < length(slots_); ++j) {
      if (direction[j] == 0) continue;
      moving.push_back(slots_[j]);
      factors.push_back(direction[j]);
    }
    Vector state = Vector::Zero(plain_.response().size());
    plain_.add(moving, factors.data(), state);
    Vector predictor = Vector::Zero(1 + rows() * scaled_loss_.classes());  // kNowhere comes first
    for (Index c = 0; c < scaled_loss_.classes(); ++c) {
      const double intercept = scaled_loss_.has_intercept() ? direction[length(slots_) + c] : 0;
      predictor.segment(1 + c * rows(), rows()) =
          state.segment(c * stride_, rows()).array() * scaled_loss_.inverse_root().array() +
          intercept;
    }
    Vector margins(count());
    for (Index m = 0; m < count(); ++m) {
      margins[m] = predictor[1 + cone_[m].higher] - predictor[1 + cone_[m].lower];
    }
    return margins;
  }

  // A' weights.
  MatrixXd transposed(const MatrixXd& weights) const {
    MatrixXd states = MatrixXd::Zero(plain_.response().size(), weights.cols());
    MatrixXd out = MatrixXd::Zero(padded(width()), weights.cols());
    for (Index w = 0; w < weights.cols(); ++w) {
      Vector sums = Vector::Zero(1 + rows() * scaled_loss_.classes());
      for (Index m = 0; m < count(); ++m) {
        sums[1 + cone_[m].higher] += weights(m, w);
        sums[1 + cone_[m].lower] -= weights(m, w);
      }
      for (Index c = 0; c < scaled_loss_.classes(); ++c) {
        const auto own = sums.segment(1 + c * rows(), rows());
        states.col(w).segment(c * stride_, rows()) = own.cwiseProduct(scaled_loss_.inverse_root());
        if (scaled_loss_.has_intercept()) out(length(slots_) + c, w) = own.sum();
      }
    }
    out.topRows(length(slots_)) = plain_.products(slots_, states).topRows(length(slots_));
    return out;
  }

 private:
  Index rows() const { return scaled_loss_.rows(); }

  const Columns& plain_;
  const Indices& slots_;
  const ScaledLoss& scaled_loss_;
  std::vector<Ordering> cone_;
  Index stride_;
};

}  // namespace pcd::detail
