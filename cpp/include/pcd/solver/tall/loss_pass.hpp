// One pass over rows in memory that evaluates a loss at several points, and at dual points. It
// keeps no vector of length n for any of them: a block of rows is done with while in cache.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/matrix/pass_request.hpp"
#include "pcd/matrix/weighted_gram.hpp"
#include "pcd/parallel/context.hpp"
#include "pcd/solver/glm/hessian.hpp"

namespace pcd::detail {

class LossPass {
 public:
  // As WeightedGram::start_pass.
  using Start = std::function<std::unique_ptr<RowPass>(const MatrixXd& coefs, Index count)>;

  // `offset` may be empty. `curvature` is that of the Gram matrix, and `anchored` is set to the one
  // of a new Hessian, if that is asked for.
  LossPass(const Loss& loss, const MatrixXd& offset, const PassRequest& request,
           const Vector& curvature, Vector& anchored)
      : loss_(loss),
        offset_(offset),
        request_(request),
        curvature_(curvature),
        anchored_(anchored),
        p_(request.models.rows() - 1) {}

  // Blocks have `height` rows, each of which takes `product_cost` for one vector.
  PassSums run(const Start& start, Index height, double product_cost, Context& context) const {
    const Index n = loss_.share.size();
    const Index models = request_.models.cols();
    if (request_.for_hessian) anchored_.resize(n);
    const double work = real(n * models) * (product_cost + kLossCostPerRow);
    // A power of two suits most numbers of threads.
    Index parts = 1;
    while (parts < kMostRanges && n > parts * kLeastRangeRows &&
           work > real(parts * p_ * models) * kWorkPerRangeSum)
      parts *= 2;
    const Index rows = height * ceil_div(n, parts * height);
    std::vector<MatrixXd> sums(ceil_div(n, rows));
    context.parallel_for(length(sums), work, [&](Index part) {
      sums[part] = sum_rows(start, height, part * rows, (std::min)(n, (part + 1) * rows));
    });
    for (Index part = 1; part < length(sums); ++part) sums[0] += sums[part];
    return {std::move(sums[0])};
  }

 private:
  using Block = Eigen::Ref<MatrixXd>;

  MatrixXd sum_rows(const Start& start, Index height, Index begin, Index end) const {
    const std::unique_ptr<RowPass> pass = start(request_.models.topRows(p_), request_.columns());
    MatrixXd sums = MatrixXd::Zero(p_ + PassSums::kExtras, request_.columns());
    MatrixXd predictors(height, request_.models.cols());
    MatrixXd vectors(height, request_.columns());
    for (Index top = begin; top < end; top += height) {
      pass->multiply(top, predictors);
      const Index filled = (std::min)(height, end - top);
      vectors.bottomRows(height - filled).setZero();
      for (Index at = 0; at < filled; at += kShortPiece) {
        const Index count = (std::min)(kShortPiece, filled - at);
        evaluate(top + at, predictors.middleRows(at, count), vectors.middleRows(at, count),
                 sums.bottomRows(PassSums::kExtras));
      }
      pass->correlate(vectors);
    }
    sums.topRows(p_) = pass->products();
    return sums;
  }

  void evaluate(Index top, Block predictors, Block vectors, Block extras) const {
    const Index height = predictors.rows();
    const std::unique_ptr<Loss> block = loss_.slice(top, height);
    const Vector& share = block->share;
    const Vector is_weighted = (share.array() > 0).cast<double>();
    MatrixXd argument(height, 1);
    const auto expand = [&](Index m) {
      predictors.col(m) =
          (predictors.col(m).array() + request_.models(p_, m)) * is_weighted.array();
      argument.col(0) = predictors.col(m);
      if (offset_.size() > 0) argument += offset_.middleRows(top, height);
      block->expand(argument);
    };
    const auto pushed = [&](Index m) {
      return curvature_.segment(top, height).cwiseProduct(predictors.col(m));
    };
    const auto take = [&](Index column, const MatrixXd& residual, double value) {
      vectors.col(column) = share.cwiseProduct(residual.col(0));
      extras(PassSums::kIntercept, column) += vectors.col(column).sum();
      extras(PassSums::kValue, column) += value;
    };

    // An origin's predictor gives way to its working response, times the curvature.
    for (Index m = request_.points; m < predictors.cols(); ++m) {
      expand(m);
      predictors.col(m) = block->residual.col(0) + pushed(m);
    }
    for (Index k = 0; k < request_.points; ++k) {
      expand(k);
      take(k, block->residual, block->value());
      extras(PassSums::kMean, k) += share.dot(predictors.col(k));
      if (k >= length(request_.duals)) continue;
      const auto [latest, earlier, trend, factor] = request_.duals[k];
      argument.col(0) = factor * ((1 + trend) * predictors.col(latest) -
                                  trend * predictors.col(earlier) - pushed(k));
      if (request_.visible > 0) count_rows(*block, argument, extras.col(request_.points + k));
      double gap = block->fenchel_gap(argument);
      if (gap == kInfinity) gap = block->fenchel_gap(clip(*block, argument));
      take(request_.points + k, argument, gap);
    }
    if (request_.for_hessian)
      anchored_.segment(top, height) = Hessian(*block, share, false).diagonal();
  }

  // Under a stale curvature, a few well-fitted rows overshoot the edge of the conjugate's domain,
  // which is at least their own curvature away. They are moved back, and the other rows keep the
  // sum as it was. The correlations then show what that has cost.
  static const MatrixXd& clip(const Loss& block, MatrixXd& dual) {
    const Array room = kClippedShare * block.curvature.col(0).array();
    const Array change = dual.col(0) - block.residual.col(0);
    const Array cut = change - change.cwiseMin(room).cwiseMax(-room);
    const double refund = block.share.dot(cut.matrix()) / block.share.dot(room.matrix());
    dual.col(0).array() += refund * room - cut;
    return dual;
  }

  void count_rows(const Loss& block, const MatrixXd& dual, Eigen::Ref<Vector> extras) const {
    for (Index i = 0; i < dual.rows(); ++i) {
      if (block.share[i] == 0) continue;
      const double curvature = block.curvature(i);
      const double room =
          kLongNewtonStep * curvature + kSumRounding * (block.unit() + std::abs(dual(i)));
      if (!(std::abs(dual(i) - block.residual(i)) <= room)) ++extras[PassSums::kStrained];
      if (curvature * std::sqrt(block.share[i]) < request_.visible) ++extras[PassSums::kHidden];
    }
  }

  const Loss& loss_;
  const MatrixXd& offset_;
  const PassRequest& request_;
  const Vector& curvature_;
  Vector& anchored_;
  Index p_;
};

}  // namespace pcd::detail
