// The walk down a path in the dual: guess a batch of lambdas, solve it, check the other columns.
#pragma once

#include <algorithm>
#include <deque>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/solver/ridge/dual_newton.hpp"
#include "pcd/solver/ridge/dual_path.hpp"
#include "pcd/solver/ridge/unpenalized_basis.hpp"
#include "pcd/solver/solver.hpp"

namespace pcd::detail {

class DualWalk {
 public:
  DualWalk(PrimalMap& map, const UnpenalizedBasis& basis, const Rows& rows, ScaledLoss* loss,
           Index columns, const SolverOptions& options, Context& context)
      : map_(map),
        basis_(basis),
        options_(options),
        context_(context),
        height_(rows.root.size()),
        null_(loss != nullptr ? loss->null_model() : NullModel{rows.response.squaredNorm() / 2}),
        takes_long_steps_(options.l1_ratio == 0 && (loss == nullptr || !loss->loss().coupling())),
        newton_(map, basis.q(), rows, loss, columns, options, context) {}

  // Notes a solution to go on from, below any others. It may be the null model, at infinity.
  void pass(const Solution& solution) {
    lambda_ = solution.lambda;
    point_.resize(height_ + basis_.q().cols());
    point_ << solution.residual / solution.lambda, basis_.coordinates(solution);
    path_.add(lambda_, point_);
  }

  // Of the last solution that it reported.
  const Coefficients& coefficients() const { return coefficients_; }

  // From lambdas[next] on, until it meets one that it cannot solve or `callback` says to stop.
  void solve(const std::vector<double>& lambdas, Index next, const SolutionCallback& callback) {
    MatrixXd points = point_.head(height_).replicate(1, 2);
    points.col(1) = forecast(lambda_, lambdas, next);
    map_.screen(points);
    while (next < length(lambdas) && lambdas[next] > 0) {
      DualBatch batch = solve_batch(lambdas, next);
      if (batch.empty()) break;
      lambda_ = batch.back().solution.lambda;
      point_ = batch.back().point;
      if (lambda_ > lambdas[next]) continue;
      for (Index k = 0; k < length(batch); ++k, ++next) {
        map_.hold(k);
        held_.push_back({batch[k].point.tail(basis_.q().cols()), std::move(batch[k].solution)});
      }
      if (!map_.wants_more() && !release(callback)) return;
    }
    release(callback);
  }

 private:
  struct Held {
    Vector coordinates;
    Solution solution;
  };

  // The lambdas to solve after one at `from`. A long step may halt at a lambda that is not
  // reported. From the null model, that is the mean eigenvalue of the kernel matrix, where steps
  // are easy.
  std::vector<double> plan(double from, const std::vector<double>& lambdas, Index next) const {
    if (next == length(lambdas)) return {from};
    const double least = kBatchSpan * from;
    if (lambdas[next] < least) {
      const double halt = from < kInfinity ? least : map_.trace() / real(height_);
      return {takes_long_steps_ ? lambdas[next] : (std::max)(halt, lambdas[next])};
    }
    Index end = next;
    while (end < (std::min)(next + kLine, length(lambdas)) && lambdas[end] >= least) ++end;
    return {lambdas.begin() + next, lambdas.begin() + end};
  }

  // A guess of u at the end of those.
  Vector forecast(double from, const std::vector<double>& lambdas, Index next) const {
    return path_.guess(plan(from, lambdas, next).back()).head(height_);
  }

  // Empty if not even the first lambda can be solved.
  DualBatch solve_batch(const std::vector<double>& lambdas, Index next) {
    const std::vector<double> planned = plan(lambda_, lambdas, next);
    DualBatch batch;
    if (planned[0] >= kLongestStaleStep * lambda_) {
      for (const double lambda : planned) batch.push_back(iterate_at(lambda, path_.guess(lambda)));
      solve_and_check(&DualNewton::solve_together, batch, lambdas, next);
    }
    if (batch.empty()) {
      batch.push_back(iterate_at(planned[0], point_));
      solve_and_check(&DualNewton::solve_alone, batch, lambdas, next);
    }
    return batch;
  }

  static DualIterate iterate_at(double lambda, Vector point) {
    DualIterate result{std::move(point), {}};
    result.solution.lambda = lambda;
    return result;
  }

  // Until the columns that the map has left out are all proven to be zero.
  void solve_and_check(void (DualNewton::*method)(DualBatch&), DualBatch& batch,
                       const std::vector<double>& lambdas, Index next) {
    for (bool is_screened = false;; is_screened = true) {
      const Index steps = context_.counts.dual_steps;
      (newton_.*method)(batch);
      if (batch.empty() || (is_screened && context_.counts.dual_steps == steps)) return;
      MatrixXd points(height_, length(batch) + 1);
      for (Index k = 0; k < length(batch); ++k) {
        path_.add(batch[k].solution.lambda, batch[k].point);
        points.col(k) = batch[k].point.head(height_);
      }
      const double last = batch.back().solution.lambda;
      const Index after = last > lambdas[next] ? next : next + length(batch);
      points.rightCols<1>() = forecast(last, lambdas, after);
      if (map_.screen(points)) return;
      ++context_.counts.rollbacks;
    }
  }

  // Returns whether to go on.
  bool release(const SolutionCallback& callback) {
    return map_.release([&](Coefficients& coefficients) {
      Held own = std::move(held_.front());
      held_.pop_front();
      basis_.insert(own.coordinates, coefficients);
      std::swap(own.solution.coefficients, coefficients);
      replace_if_worse(own.solution, null_, options_.tol);
      const bool goes_on = callback(own.solution);
      // The map can use that memory again.
      coefficients = std::exchange(coefficients_, std::move(own.solution.coefficients));
      return goes_on;
    });
  }

  PrimalMap& map_;
  const UnpenalizedBasis& basis_;
  SolverOptions options_;
  Context& context_;
  Index height_;
  NullModel null_;
  // With an L1 penalty they would let in too many columns, and if the loss couples the rows its
  // curvature is only part of the Hessian.
  bool takes_long_steps_;
  DualNewton newton_;
  DualPath path_;
  double lambda_ = 0;  // the last that was solved
  Vector point_;       // and its solution
  std::deque<Held> held_;
  Coefficients coefficients_;
};

}  // namespace pcd::detail
