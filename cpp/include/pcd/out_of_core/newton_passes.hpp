// Paths of a family with a diagonal Hessian on more rows than memory holds, at one pass for each
// Newton step.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/out_of_core/dual_point.hpp"
#include "pcd/out_of_core/newton_step.hpp"

namespace pcd::detail {

class NewtonPasses final : public Solver {
 public:
  NewtonPasses(const Problem& problem, const ChunkedMatrix& x, const SolverOptions& solver_options,
               Context& context)
      : problem_(problem),
        scaled_loss_(*problem.scaled_loss),
        solver_options_(solver_options),
        context_(context),
        expansion_(problem, x, solver_options.l1_ratio) {}

  double lasso_lambda_max() override {
    const Penalties& penalties = problem_.penalties;
    const Indices all = expansion_.usable;
    const auto is_penalized = [&](Index j) { return penalties.factor[j] > 0; };
    expansion_.usable.erase(
        std::remove_if(expansion_.usable.begin(), expansion_.usable.end(), is_penalized),
        expansion_.usable.end());

    if (!expansion_.usable.empty() && scaled_loss_.null_loss() > 0)
      descend(0, 0, kUnpenalizedTol, kMostUnpenalizedPasses);
    expansion_.usable = all;
    double largest = 0;
    for (const Index j : expansion_.usable) {
      const double g = expansion_.correlation[j];
      if (std::abs(g) <= kDependentNoise * expansion_.noise()) continue;
      largest = (std::max)(largest, EntryLambda::of(penalties, j).at(g));
    }
    return largest;
  }

  void start_from(const Coefficients& start) override {
    expansion_.point.coef.setZero();
    for (Index i = 0; i < length(start.columns); ++i)
      expansion_.point.coef[start.columns[i]] = start.values[i];
    is_expanded_ = false;
  }

  void solve(const std::vector<double>& lambdas, Index /*most_nonzero*/,
             const SolutionCallback& callback) override {
    for (Index k = 0; k < length(lambdas); ++k) {
      const double next = lambdas[(std::min)(k + 1, length(lambdas) - 1)];
      if (!callback(descend(lambdas[k], (std::max)(next, lambdas[k] / 2), solver_options_.tol,
                            solver_options_.max_iter)))
        return;
    }
  }

 private:
  // The working set is chosen for `ahead`, so that the last pass here gives the first step there.
  Solution descend(double lambda, double ahead, double tol, Index max_steps) {
    if (scaled_loss_.null_loss() == 0) return solution_at(lambda, {}, 0, true);
    if (!is_expanded_) {
      move_to(expansion_.point, ahead);
      // A start that is worse than no features at all is no place to start from.
      if (!(expansion_.objective(lambda) <=
            scaled_loss_.null_loss() * (1 + kLossRounding) + scaled_loss_.rounding())) {
        move_to(expansion_.null_point(), ahead);
      }
    }
    const bool has_free = std::any_of(expansion_.usable.begin(), expansion_.usable.end(),
                                      [&](Index j) { return expansion_.is_free(j, lambda); });
    SolverOptions inner{solver_options_.l1_ratio,
                        std::clamp(kStepAccuracy * tol, kFinestStepTol, kLoosestStepTol),
                        kMostAuxiliaryRounds, false};
    Index idle = 0;     // steps in a row that did no good
    Index endless = 0;  // and that gained nothing, yet were no shorter than the one before
    double least_excess = kInfinity;
    double last_stride = kInfinity;
    for (Index steps = 0;; ++steps) {
      const DualPoint dual(expansion_, lambda, context_);
      const Certificate bound = dual.certify();
      if (!has_free && bound.gap() <= tol) return solution_at(lambda, bound, steps, true);
      const Step step = newton_step(expansion_, lambda, inner, context_);
      Certificate best = bound;
      bool is_settled = true;
      if (has_free) {
        // Near a minimiser steps vanish. With none, they stay long while their gain vanishes.
        const Vector strides = free_strides(step.end, lambda);
        const double stride = strides.maxCoeff();
        is_settled = stride <= settled_stride() || !separating_.empty();
        const bool is_flat = step.gain <= kFlatPassGain * bound.scale();
        endless =
            !is_settled && is_flat && stride > kEndlessStrideRate * last_stride ? endless + 1 : 0;
        for (Index j = 0; endless == kPatientPasses && j < strides.size(); ++j) {
          if (strides[j] >= kLeadingStride * stride) separating_.push_back(j);
        }
        last_stride = stride;
        if (is_settled && separating_.empty()) separating_ = flat_columns(lambda);
        if (bound.gap() > tol) {
          // What Newton's method expects to gain stands in for those columns' gap.
          best = dual.estimate();
          best.excess = (std::min)(best.excess + 2 * step.gain, best.objective);
        }
      }
      const bool converged = best.gap() <= tol;
      const bool may_estimate = !separating_.empty() || idle == kPatientPasses;
      if (converged && is_settled && (best.kind == GapKind::bound || may_estimate)) {
        return solution_at(lambda, best, steps, true);
      }
      if (steps >= max_steps || idle == kPatientPasses)
        return solution_at(lambda, bound, steps, bound.gap() <= tol);
      search_line(step.end, lambda, ahead);
      const bool has_fallen = expansion_.objective(lambda) < bound.objective - rounding();
      idle = has_fallen || best.excess < least_excess / 2 ? 0 : idle + 1;
      least_excess = (std::min)(least_excess, best.excess);
      // With a badly fitted row, the true gap is about the root of the model's.
      if (idle > 0) inner.tol = (std::min)(inner.tol, square(tol));
    }
  }

  double rounding() const { return kSumRounding * expansion_.at.loss + scaled_loss_.rounding(); }

  double settled_stride() const {
    return (std::max)(kLeastStride, kSettledChange / scaled_loss_.inverse_root().maxCoeff());
  }

  // How far each unpenalised coefficient moves, if no bound will stop it.
  Vector free_strides(const Point& end, double lambda) const {
    Vector strides = Vector::Zero(end.coef.size());
    for (const Index j : expansion_.working) {
      const double move = end.coef[j] - expansion_.point.coef[j];
      const double bound = move > 0 ? problem_.penalties.upper[j] : problem_.penalties.lower[j];
      if (expansion_.is_free(j, lambda) && std::isinf(bound)) strides[j] = std::abs(move);
    }
    return strides;
  }

  // One long step can take a column's rows so far that they show no curvature, and no more steps.
  Indices flat_columns(double lambda) const {
    Indices flat;
    for (const Index j : expansion_.working) {
      const double coef = expansion_.point.coef[j];
      const bool is_endless =
          coef != 0 && std::isinf(problem_.penalties[j].bounds.end_towards(coef));
      if (expansion_.is_free(j, lambda) && is_endless &&
          expansion_.curvature(j) <= kFlatGain * scaled_loss_.loss().unit())
        flat.push_back(j);
    }
    return flat;
  }

  void search_line(const Point& end, double lambda, double ahead) {
    const Point from = expansion_.point;
    const double ceiling = expansion_.objective(lambda) + rounding();
    move_to(end, ahead);
    if (expansion_.objective(lambda) <= ceiling) return;

    const double size = (end.coef - from.coef).norm() + std::abs(end.level - from.level);
    double t = 1 / (std::max)(2.0, size / kLongestPassStep);
    for (int tries = 0; tries < kMostPassBacktracks; ++tries, t /= kPassBacktrackFactor) {
      move_to({from.coef + t * (end.coef - from.coef), from.level + t * (end.level - from.level)},
              ahead);
      if (expansion_.objective(lambda) <= ceiling) return;
    }
    move_to(from, ahead);
  }

  void move_to(const Point& point, double ahead) {
    expansion_.move_to(point, ahead);
    is_expanded_ = true;
    ++context_.counts.rounds;
    context_.poll();
  }

  Solution solution_at(double lambda, const Certificate& certificate, Index steps,
                       bool converged) const {
    const Point point = scaled_loss_.null_loss() > 0 ? expansion_.point : expansion_.null_point();
    Solution solution;
    solution.lambda = lambda;
    for (const Index j : expansion_.usable) {
      if (point.coef[j] == 0) continue;
      solution.coefficients.columns.push_back(j);
      solution.coefficients.values.push_back(point.coef[j]);
    }
    solution.certificate = certificate;
    solution.iterations = steps;
    solution.converged = converged;
    solution.separating = separating_;
    solution.intercept = Vector::Constant(1, point.level);
    return solution;
  }

  const Problem& problem_;
  const ScaledLoss& scaled_loss_;
  SolverOptions solver_options_;
  Context& context_;
  ExpansionPoint expansion_;
  bool is_expanded_ = false;  // a pass has been made at the expansion point
  Indices separating_;        // if there are some, they separate at every smaller lambda too
};

}  // namespace pcd::detail
