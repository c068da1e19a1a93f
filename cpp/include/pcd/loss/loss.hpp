// What the solver needs of a family. A loss sees only y, the weights and the linear predictor.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/loss/elementary.hpp"
#include "pcd/loss/family.hpp"

namespace pcd::detail {

using Array = Eigen::ArrayXd;

// Two entries of a direction of the predictor, by their places in it. kNowhere stands for zero.
struct Ordering {
  static constexpr Index kNowhere = -1;

  Index higher;
  Index lower;
};

// Half the deviance, averaged over the rows. It is convex in the predictor, and never negative.
class Loss {
 public:
  // Subtracts from `out` the part of Hessian x step that couples the rows. In both vectors, each
  // row is multiplied by the square root of its share.
  using Coupling = std::function<void(const double* step, double* out)>;

  explicit Loss(const Vector& weights, Index n_classes = 1)
      : share(weights / weights.maxCoeff() / (weights / weights.maxCoeff()).sum()),
        classes(n_classes),
        residual(MatrixXd::Zero(weights.size(), n_classes)),
        curvature(residual) {}

  virtual ~Loss() = default;

  const Vector share;   // the weights, summing to one
  const Index classes;  // columns of the predictor
  Vector labels;        // of a classifier, ascending

  // As of the last predictor, and per unit of each row's share: minus the gradient, and the Hessian
  // but for any coupling. With several classes, a row's Hessian is diag(curvature) less its outer
  // product.
  MatrixXd residual;
  MatrixXd curvature;

  // Moves to a predictor, which includes the offset.
  virtual void expand(const MatrixXd& predictor) = 0;
  virtual double value() const = 0;

  double evaluate(const MatrixXd& predictor) {
    expand(predictor);
    return value();
  }

  // The loss's share of the duality gap at a dual point, which is given like `residual`: a bound on
  // f(eta) + f*(-dual) + dual . eta. It is of second order in dual - residual, and infinite outside
  // the domain of the conjugate f*.
  virtual double fenchel_gap(const MatrixXd& dual) const = 0;

  // Exact if the offset is constant. Empty for a family that has no intercept.
  virtual Vector guess_intercept(const MatrixXd& /*offset*/) const { return {}; }

  // The loss never rises along a direction that keeps to all of these, and falls for ever if it
  // keeps strictly to one. It is empty for a loss that always has a minimiser.
  virtual std::vector<Ordering> recession_cone() const { return {}; }

  // About the size of a residual or a curvature, which sets that of their rounding errors.
  virtual double unit() const { return 1; }

  // Under separation a row's curvature vanishes, and a Newton step would be a gradient's rounding
  // error divided by it. Raised to this, it lets no step be long once the residual is as small.
  double least_curvature() const { return kLeastCurvature * unit(); }

  // The size of the terms that cancel in value().
  virtual double magnitude() const { return 1; }

  // The loss of some consecutive rows, which keep their shares. Null unless each row has a term of
  // its own, with one entry of the predictor.
  virtual std::unique_ptr<Loss> slice(Index /*first*/, Index /*count*/) const { return nullptr; }

  // A copy, which later predictors leave as it is.
  virtual Coupling coupling() const { return {}; }

  // For survival: the stratum and time of each step of the baseline hazard, and the log of its
  // cumulative value there for a predictor of zero.
  virtual MatrixXd event_times() const { return {}; }
  virtual Vector log_hazard() const { return {}; }

 protected:
  Loss(const Loss& whole, Index first, Index count)
      : share(whole.share.segment(first, count)),
        classes(1),
        residual(count, 1),
        curvature(count, 1) {}

  // No exponent may exceed kLargestPredictor.
  // Stops short of the subnormal numbers, which are slow, and far below any rounding error.
  // `range` is that of the predictor, if the exponents are only a part of each probability.
  void exponentiate(Eigen::Ref<Array> exponents, double range = 0) {
    underflow_ = (std::max)(
        {0.0, kLeastExponent - exponents.minCoeff(), range > -kLeastExponent ? range : 0});
    exponents = (exponents.max)(kLeastExponent).unaryExpr(elementary::Exp());
  }

  // Bounds the weighted sum of m log(m / mean) - m + mean, for m = mean + change. A negative m
  // makes it infinite, unless that is a rounding error in numbers of the given size.
  template <class Change>
  double divergence(const Change& change, const Eigen::Ref<const Array>& mean,
                    const Vector& weights, double size) const {
    double total = 0;
    for (Index top = 0; top < mean.size(); top += kShortPiece) {
      const Index count = (std::min)(kShortPiece, mean.size() - top);
      total += divergence_of(change.segment(top, count), mean.segment(top, count),
                             weights.segment(top, count), size);
    }
    return total;
  }

 private:
  using Piece = Eigen::Array<double, Eigen::Dynamic, 1, Eigen::ColMajor, kShortPiece>;

  double divergence_of(const Piece& change, const Eigen::Ref<const Array>& mean,
                       const Eigen::Ref<const Vector>& weights, double size) const {
    const Piece ratio = change / (mean.max)(kTiny);
    // For u >= -1, (1 + u) log(1 + u) - u <= u^2 (1 + max(0, -u)) / 2.
    Piece terms = change * ratio * (1 - (ratio.min)(0.0)) / 2;
    Index outliers = 0;  // counted first, in a loop that compilers vectorise
    for (Index i = 0; i < ratio.size(); ++i)
      outliers += Index{!(ratio[i] >= -1)} | Index{ratio[i] > kWidestQuadraticBound};
    for (Index i = 0; outliers > 0 && i < ratio.size(); ++i) {
      if (ratio[i] >= -1 && ratio[i] <= kWidestQuadraticBound) continue;
      const double m = mean[i] + change[i];
      if (weights[i] > 0 && !(m >= -kSumRounding * size)) return kInfinity;
      const bool has_risen = weights[i] > 0 && m > 0 && ratio[i] > 0;
      terms[i] = has_risen ? m * ((std::min)(std::log(ratio[i] + 1), kLargestLog) + underflow_) : 0;
      if (weights[i] > 0 && ratio[i] < 0) terms[i] = std::abs(mean[i]);
    }
    return weights.dot(terms.matrix());
  }

  double underflow_ = 0;  // the most by which an exponent was raised
};

}  // namespace pcd::detail
