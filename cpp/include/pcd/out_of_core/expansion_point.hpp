// A model, and what one pass tells of it: the loss, the correlation of every
// column, and the Hessian of a working set.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/matrix/chunked/matrix.hpp"
#include "pcd/problem/problem.hpp"

namespace pcd::detail {

// In the solver's units, with the mean of the predictor.
struct Point {
  Vector coef;
  double level = 0;
};

class ExpansionPoint {
 public:
  // Until it first moves, only `correlation` is known: that of the model with no features.
  ExpansionPoint(const Problem& whole, const ChunkedMatrix& x, double l1_ratio)
      : problem(whole),
        point(null_point()),
        correlation(x.cols),
        x_(x),
        scaled_loss_(*whole.scaled_loss),
        stats_(whole.design->stats),
        l1_ratio_(l1_ratio) {
    for (Index j = 0; j < x.cols; ++j) {
      correlation[j] = stats_[j].correlation;
      if (problem.penalties.is_usable(j)) usable.push_back(j);
    }
  }

  const Problem& problem;
  Indices usable;  // the columns that may be nonzero
  Point point;
  Expansion at;        // the loss is infinite if the point is out of range
  Indices working;     // the columns whose Hessian is known
  Vector correlation;  // of each column with the residual

  Point null_point() const {
    const ScaledLoss& scaled_loss = *problem.scaled_loss;
    return {Vector::Zero(problem.features),
            scaled_loss.means(scaled_loss.null_eta(scaled_loss.rows()))[0]};
  }

  double noise() const { return kSumRounding * problem.rows.response.norm(); }

  Penalty penalty(Index j, double lambda) const {
    return problem.penalties[j].times(Lambda::of(lambda, l1_ratio_));
  }

  bool is_free(Index j, double lambda) const { return lambda * problem.penalties.factor[j] == 0; }

  double total_penalty(const Point& of, double lambda) const {
    double total = 0;
    for (const Index j : usable) total += penalty(j, lambda).value(of.coef[j]);
    return total;
  }

  double objective(double lambda) const { return at.loss + total_penalty(point, lambda); }

  // Takes one pass. The working set is chosen for the lambda `ahead`.
  void move_to(const Point& to, double ahead) {
    point = to;
    working.clear();
    for (const Index j : usable) {
      const bool is_near =
          std::abs(correlation[j]) >= kNearThreshold * penalty(j, ahead).threshold();
      if (point.coef[j] != 0 || is_near) working.push_back(j);
    }
    const Index k = length(working);
    CentredModel model{working, Vector(k), Vector(k), point.level};
    for (Index i = 0; i < k; ++i) {
      model.values[i] = point.coef[working[i]] / stats_[working[i]].norm;
      model.centre[i] = stats_[working[i]].centre();
    }
    at = x_.expand(scaled_loss_.loss().share, scaled_loss_.loss().labels, model);
    if (!(at.loss < kInfinity) || !at.all.table.allFinite()) {
      at.loss = kInfinity;
      return;
    }
    const double uncentred = problem.rows.centred ? 0 : at.all.mean(x_.cols);
    for (Index j = 0; j < x_.cols; ++j) {
      const double moment = at.all.table(j, Sums::kCovariance) + at.all.mean(j) * uncentred;
      correlation[j] = at.all.weight * moment * stats_[j].inverse_norm();
    }
  }

  // An entry of the Hessian, once the intercept is solved for, by places in the working set.
  double hessian(Index a, Index b) const {
    const double means = problem.rows.centred ? 0 : at.working.mean(a) * at.working.mean(b);
    return at.all.weight * (at.working.products(a, b) + means) / stats_[working[a]].norm /
           stats_[working[b]].norm;
  }

  // The diagonal entry of any usable column.
  double curvature(Index j) const {
    const double means = problem.rows.centred ? 0 : square(at.all.mean(j));
    return at.all.weight * (at.all.table(j, Sums::kVariance) + means) / square(stats_[j].norm);
  }

  // The sum of h z^2, for residuals r, curvatures h and targets z = r / h.
  double pearson() const {
    return at.all.weight * (at.all.table(x_.cols, Sums::kVariance) + square(at.all.mean(x_.cols)));
  }

 private:
  const ChunkedMatrix& x_;
  const ScaledLoss& scaled_loss_;
  const std::vector<ColumnStats>& stats_;
  double l1_ratio_;
};

}  // namespace pcd::detail
