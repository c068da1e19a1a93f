// One pass over a tall X that evaluates the loss at several points, and at a dual point for each.
// It keeps no vector of length n for any of them: a block of rows is done with while in cache.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/weighted_gram.hpp"
#include "pcd/parallel/context.hpp"
#include "pcd/solver/glm/scaled_loss.hpp"

namespace pcd::detail {

// A model is a column of coefficients, and then a level: its predictor is level + U coef.
// Correlations are laid out alike, with the intercept's last.
class LossPass {
 public:
  // The residual of a quadratic model of the loss, times `factor`. That model has the Gram matrix's
  // curvature, and its gradient is extrapolated by `trend` from the model `earlier` through
  // `latest`.
  struct Dual {
    Index latest;
    Index earlier;
    double trend;
    double factor;
  };

  struct Request {
    const MatrixXd& models;  // the points, and then the origins
    Index points;
    const std::vector<Dual>& duals;  // for the first of the points
    const Vector& curvature;
    Vector& eta;  // is set to that of the last point, as ScaledLoss takes it
  };

  LossPass(const WeightedGram& gram, const ScaledLoss& loss, const Request& request,
           Context& context)
      : p_(request.models.rows() - 1), points_(request.points) {
    const MatrixXd& models = request.models;
    const Index n = loss.rows();
    const Index block_height = gram.plan().height;
    request.eta.resize(n);
    const double work = real(n * models.cols()) * (gram.plan().product_cost + kLossCostPerRow);
    // A power of two suits most numbers of threads.
    Index parts = 1;
    while (parts < kMostRanges && n > parts * kLeastRangeRows &&
           work > real(parts * p_ * models.cols()) * kWorkPerRangeSum)
      parts *= 2;
    const Index rows = block_height * ceil_div(n, parts * block_height);
    std::vector<MatrixXd> sums(ceil_div(n, rows));
    context.parallel_for(length(sums), work, [&](Index part) {
      sums[part] = sum_rows(gram, loss, request, part * rows, (std::min)(n, (part + 1) * rows));
    });
    sums_ = std::move(sums[0]);
    for (Index part = 1; part < length(sums); ++part) sums_ += sums[part];
    ++context.counts.passes;
    context.counts.expansions += points_;
  }

  double loss(Index k) const { return sums_(p_ + kValue, k); }
  double mean_predictor(Index k) const { return sums_(p_ + kMean, k); }
  Vector correlation(Index k) const { return sums_.col(k).head(p_ + 1); }

  double fenchel_gap(Index k) const { return loss(points_ + k); }
  Vector dual_correlation(Index k) const { return correlation(points_ + k); }

 private:
  // The rows of the sums, from p on.
  static constexpr Index kIntercept = 0;
  static constexpr Index kValue = 1;
  static constexpr Index kMean = 2;
  static constexpr Index kExtras = 3;

  MatrixXd sum_rows(const WeightedGram& gram, const ScaledLoss& loss, const Request& request,
                    Index begin, Index end) const {
    const MatrixXd& models = request.models;
    const Index block_height = gram.plan().height;
    const Index count = points_ + length(request.duals);
    const std::unique_ptr<RowPass> pass = gram.start_pass(models.topRows(p_), count);
    MatrixXd sums = MatrixXd::Zero(p_ + kExtras, count);
    MatrixXd predictors(block_height, models.cols());
    MatrixXd vectors(block_height, count);
    for (Index top = begin; top < end; top += block_height) {
      pass->multiply(top, predictors);
      const Index height = (std::min)(block_height, end - top);
      vectors.bottomRows(block_height - height).setZero();
      evaluate(loss, request, top, predictors.topRows(height), vectors.topRows(height),
               sums.bottomRows(kExtras));
      pass->correlate(vectors);
    }
    sums.topRows(p_) = pass->products();
    return sums;
  }

  static void evaluate(const ScaledLoss& loss, const Request& request, Index top,
                       Eigen::Ref<MatrixXd> predictors, Eigen::Ref<MatrixXd> vectors,
                       Eigen::Ref<MatrixXd> extras) {
    const Index height = predictors.rows();
    const Index points = request.points;
    const std::unique_ptr<Loss> block = loss.loss().slice(top, height);
    const Vector& share = block->share;
    const Vector is_weighted = (share.array() > 0).cast<double>();
    for (Index m = 0; m < predictors.cols(); ++m)
      predictors.col(m) =
          (predictors.col(m).array() + request.models.bottomRows<1>()[m]) * is_weighted.array();
    request.eta.segment(top, height) = share.cwiseSqrt().cwiseProduct(predictors.col(points - 1));

    MatrixXd argument(height, 1);
    const auto expand = [&](Index m) {
      argument.col(0) = predictors.col(m);
      if (loss.offset().size() > 0) argument += loss.offset().middleRows(top, height);
      block->expand(argument);
    };
    const auto pushed = [&](Index m) {
      return request.curvature.segment(top, height).cwiseProduct(predictors.col(m));
    };
    const auto take = [&](Index column, const MatrixXd& residual, double value) {
      vectors.col(column) = share.cwiseProduct(residual.col(0));
      extras(kIntercept, column) += vectors.col(column).sum();
      extras(kValue, column) += value;
    };

    // An origin's predictor gives way to its working response, times the curvature.
    for (Index m = points; m < predictors.cols(); ++m) {
      expand(m);
      predictors.col(m) = block->residual.col(0) + pushed(m);
    }
    for (Index k = 0; k < points; ++k) {
      expand(k);
      take(k, block->residual, block->value());
      extras(kMean, k) += share.dot(predictors.col(k));
      if (k >= length(request.duals)) continue;
      const auto [latest, earlier, trend, factor] = request.duals[k];
      argument.col(0) = factor * ((1 + trend) * predictors.col(latest) -
                                  trend * predictors.col(earlier) - pushed(k));
      take(points + k, argument, block->fenchel_gap(argument));
    }
  }

  Index p_;
  Index points_;
  MatrixXd sums_;  // a column for each point, and then for each dual
};

}  // namespace pcd::detail
