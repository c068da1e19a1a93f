// Newton's method in its n x n form, at up to kLine lambdas at once.
//
// The unknowns are a dual point u and the coordinates a of the unpenalised part, which give the
// predictor eta = Z b(u) + Q a. They are optimal when Q'u = 0 and the mismatch
//
//   f = residual(eta) - lambda u
//
// vanishes. With K the kernel matrix and H the loss's curvature, a Newton step solves
//
//   (K + lambda / H) du + Q da = f / H,   Q'du = 0.
//
// The coefficients b(u) add nothing to the duality gap at lambda u, so the gap is the loss's alone,
// about f'(f / H) / 2. K and its factor only steer, and so may be those of another lambda.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/linalg/packed_ldlt.hpp"
#include "pcd/linalg/secants.hpp"
#include "pcd/matrix/rows.hpp"
#include "pcd/solver/glm/scaled_loss.hpp"
#include "pcd/solver/ridge/primal_map.hpp"

namespace pcd::detail {

// The work at one lambda.
struct DualIterate {
  Vector point;       // u, then a
  Solution solution;  // but for its coefficients
  Vector mismatch{};
  Vector curvature{};
};

using DualBatch = std::vector<DualIterate>;

class DualNewton {
 public:
  // `loss` is null for least squares.
  DualNewton(PrimalMap& map, const MatrixXd& q, const Rows& rows, ScaledLoss* loss, Index columns,
             const SolverOptions& options, Context& context)
      : map_(map),
        q_(q),
        rows_(rows),
        loss_(loss),
        options_(options),
        context_(context),
        height_(q.rows()),
        rounding_(kSumRounding * std::sqrt(real(height_ + columns))),
        ldlt_(height_ + padded(q.cols())) {}

  // From good guesses, with one factor for all and Anderson acceleration. Cuts the batch down to
  // the leading lambdas that converge.
  void solve_together(DualBatch& batch) {
    std::vector<Secants> secants(batch.size());
    Line first_error = Line::Zero();
    for (Index steps = 0;; ++steps) {
      evaluate(batch, steps == 0);
      Indices open;
      for (Index k = 0; k < length(batch); ++k) {
        const Solution& solution = batch[k].solution;
        if (solution.converged) continue;
        const double error = batch[k].mismatch.norm();
        if (steps == 0) first_error[k] = error;
        if (error < kDivergence * first_error[k] && steps < kMostBatchSteps &&
            solution.iterations < options_.max_iter) {
          open.push_back(k);
        } else {
          batch.resize(k);
        }
      }
      if (open.empty()) return;
      const Index middle = open[open.size() / 2];
      if (steps == 0 && is_factor_due() && !factor(batch[middle], middle)) return batch.clear();
      step(batch, open, secants);
    }
  }

  // From anywhere, for a batch of one: Newton steps, halved until the mismatch falls. Empties the
  // batch if it fails.
  void solve_alone(DualBatch& batch) {
    DualIterate& own = batch[0];
    Vector last_point;
    double last_error = kInfinity;
    for (Index steps = 0; steps < kMostDampedSteps; ++steps) {
      evaluate(batch, true);
      if (own.solution.converged) return;
      if (const double error = own.mismatch.norm(); error < last_error) {
        if (own.solution.iterations >= options_.max_iter) break;
        const bool is_fast = steps > 0 && error < kFastDualRate * last_error;
        if (!is_fast && !factor(own, 0)) break;
        last_point = own.point;
        last_error = error;
        std::vector<Secants> none(1);
        step(batch, {0}, none);
      } else {
        if (steps == 0) break;
        ++context_.counts.backtracks;
        own.point = (own.point + last_point) / 2;
      }
    }
    batch.clear();
  }

 private:
  // A lambda that has converged keeps its certificate, unless the points or the map are new.
  void evaluate(DualBatch& batch, bool is_new) {
    Lanes u = Lanes::Zero(kLine, height_);
    for (Index k = 0; k < length(batch); ++k) {
      auto own = batch[k].point.head(height_);
      if (is_new || !batch[k].solution.converged) own -= q_ * (q_.transpose() * own);
      u.row(k) = own;
    }
    const PrimalMap::Image image = map_.apply(u);
    for (Index k = 0; k < length(batch); ++k) {
      if (!is_new && batch[k].solution.converged) continue;
      certify(batch[k], image.eta.row(k).transpose() + q_ * batch[k].point.tail(q_.cols()),
              image.penalty[k]);
    }
    context_.poll();
  }

  void certify(DualIterate& own, const Vector& eta, double penalty) {
    Solution& solution = own.solution;
    solution.residual = solution.lambda * own.point.head(height_);
    const double size = solution.residual.norm();
    own.curvature.setOnes(height_);
    // A bound on the distance from eta to that of the coefficients as they will be rounded.
    const double drift = rounding_ * (map_.trace() * (size / solution.lambda + kTiny) + eta.norm());
    double loss = 0;
    double excess = 0;
    if (loss_ == nullptr) {
      own.mismatch = rows_.response - eta;
      loss = own.mismatch.squaredNorm() / 2;
      own.mismatch -= solution.residual;
      excess = own.mismatch.squaredNorm() / 2;
    } else {
      loss = loss_->evaluate(eta);
      own.mismatch = loss_->residual(height_) - solution.residual;
      own.curvature.head(rows_.count) =
          loss_->loss().curvature.col(0).cwiseMax(loss_->loss().least_curvature());
      const bool is_near = drift * loss_->inverse_root().maxCoeff() <= kMostPredictorRounding;
      excess = is_near ? loss_->fenchel_gap(solution.residual, 1) : kInfinity;
      solution.intercept = loss_->means(eta);
      solution.log_hazard = loss_->loss().log_hazard();
    }
    // The gap is smooth in eta, and its gradient is minus the mismatch.
    excess += drift * (own.mismatch.norm() + drift * own.curvature.head(rows_.count).maxCoeff());

    Certificate& certificate = solution.certificate;
    const double null_loss = loss_ ? loss_->null_loss() : rows_.response.squaredNorm() / 2;
    certificate = Certificate::trivial(loss, loss + solution.lambda * penalty, null_loss);
    certificate.excess = excess;
    certificate.dual_factor = 1;
    certificate.drop_rounding();
    // Written so that anything that is not finite fails.
    const double scale = certificate.scale();
    solution.converged = scale < kHuge && size / solution.lambda < kHuge &&
                         certificate.excess >= 0 && certificate.gap() <= options_.tol &&
                         drift * size <= kLoosestReportedError * scale;
  }

  bool is_factor_due() const {
    return factored_diagonal_.size() == 0 || steps_since_factor_ * kRowsPerStaleStep >= height_;
  }

  // Returns false if rounding has made the matrix indefinite.
  bool factor(const DualIterate& at, Index lane) {
    ++context_.counts.refactorizations;
    steps_since_factor_ = 0;
    PackedSymmetric& matrix = ldlt_.matrix();
    matrix.assign(map_.kernel(lane));
    kernel_mean_ = 0;
    for (Index i = 0; i < height_; ++i) kernel_mean_ += matrix(i, i) / real(height_);
    const Array ridge = at.solution.lambda / at.curvature.array();
    factored_diagonal_ = kernel_mean_ + ridge;
    for (Index i = 0; i < height_; ++i) matrix(i, i) += ridge[i];
    for (Index k = 0; k < matrix.size() - height_; ++k) {
      if (k >= q_.cols()) matrix(height_ + k, height_ + k) = 1;
      for (Index i = 0; k < q_.cols() && i < height_; ++i) matrix(height_ + k, i) = q_(i, k);
    }
    ldlt_.factor(context_);
    const Vector& pivots = ldlt_.inverse_pivots();
    if (pivots.allFinite() && (pivots.head(height_).array() > 0).all()) return true;
    factored_diagonal_.resize(0);
    return false;
  }

  // Each row is scaled for the difference between its own diagonal entry and the factor's.
  void step(DualBatch& batch, const Indices& open, std::vector<Secants>& secants) {
    Lanes x = Lanes::Zero(kLine, ldlt_.matrix().size());
    for (const Index k : open) {
      const DualIterate& own = batch[k];
      x.row(k).head(height_) = own.mismatch.array() * factored_diagonal_ /
                               (own.curvature.array() * kernel_mean_ + own.solution.lambda);
    }
    const Lanes right = x;
    ldlt_.solve(x);
    for (const Index k : open) {
      Vector& point = batch[k].point;
      const Vector change = x.row(k).head(point.size());
      point = secants[k].mix({point + change, change, right.row(k).head(point.size())});
      ++batch[k].solution.iterations;
    }
    ++steps_since_factor_;
    ++context_.counts.dual_steps;
  }

  PrimalMap& map_;
  const MatrixXd& q_;
  const Rows& rows_;
  ScaledLoss* loss_;
  SolverOptions options_;
  Context& context_;
  Index height_;
  double rounding_;  // of a sum over the rows and then the columns, as a share of its terms
  PackedLdlt ldlt_;
  double kernel_mean_ = 0;   // of the diagonal of K, when it was factored
  Array factored_diagonal_;  // that plus lambda / H; empty if there is no factor
  Index steps_since_factor_ = 0;
};

}  // namespace pcd::detail
