// One lambda over the pool: find the violators, step, update the gradients, certify, repeat.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "pcd/solver/certify.hpp"
#include "pcd/solver/iterative.hpp"
#include "pcd/solver/newton.hpp"

namespace pcd::detail {

class PoolSolver {
 public:
  PoolSolver(Pool& pool, const Goal& goal, double resolution)
      : pool_(pool), goal_(goal), newton_(pool, resolution) {}

  // Call after the pool's members or point have changed. The point is taken for the solution at
  // `lambda`, and `earlier` for the one before it; NaN and no residual mean that there is none.
  void resume(double lambda, const Solution& earlier) {
    lambda_ = lambda;
    earlier_lambda_ = earlier.residual.size() > 0 ? earlier.lambda : lambda;
    if (earlier.residual.size() > 0) {
      const Vector gradients = pool_.columns().dots(pool_.members, earlier.residual);
      for (Index i = 0; i < length(pool_.members); ++i) {
        pool_[pool_.members[i]].earlier_gradient = gradients[i];
        pool_[pool_.members[i]].earlier_coef = 0;
      }
      const auto& [columns, values] = earlier.coefficients;
      for (Index i = 0; i < length(columns); ++i) {
        if (pool_.holds(columns[i])) pool_[pool_.slot_of(columns[i])].earlier_coef = values[i];
      }
    }
    pool_.update_gradients();
  }

  // `iterations` have been spent on this lambda already.
  Solution solve(double lambda, Index iterations) {
    bool is_predicted = arrive(lambda);
    Progress progress;
    for (;; ++iterations) {
      const bool is_last = iterations >= goal_.max_iter || progress.is_stuck();
      const Survey survey = find_violators(is_predicted);
      const bool is_direct = prefers_factor(length(survey.entering));
      const bool may_be_done = !is_predicted && (survey.entering.empty() || !is_direct);
      const Certificate certificate = may_be_done || is_last ? certify(pool_) : evaluate(pool_);
      const bool converged = (may_be_done || is_last) && certificate.gap() <= goal_.tol;
      if (converged || is_last) {
        return {lambda, pool_.coefficients(), certificate, iterations, converged, pool_.residual};
      }
      progress.record(certificate.objective, survey.worst);
      const double accuracy = goal_.tol * certificate.scale();
      if (is_direct) {
        const bool fell = newton_.step(survey.entering, !is_predicted, 1e-3 * accuracy);
        if (!fell || progress.is_slow()) fall_back();
      } else {
        newton_.reset();
        iterate(pool_);
      }
      if (square(pool_.drift()) > 0.1 * accuracy) pool_.recompute_residual();
      pool_.update_gradients();
      is_predicted = false;
      ++pool_.runtime().counts.rounds;
      pool_.runtime().poll();
    }
  }

 private:
  // Notices when rounding error has become all that the rounds change.
  class Progress {
   public:
    void record(double objective, double violation) {
      const bool is_better = objective < (1 - 1e-14) * objective_ || violation < 0.9 * violation_;
      idle_ = is_better ? 0 : idle_ + 1;
      objective_ = (std::min)(objective_, objective);
      if (is_better) violation_ = violation;
    }
    bool is_slow() const { return idle_ % 6 == 5; }
    bool is_stuck() const { return idle_ >= 40; }

   private:
    double objective_ = kInfinity;
    double violation_ = kInfinity;
    Index idle_ = 0;
  };

  struct Survey {
    Indices entering;  // the worst first
    double worst = 0;
  };

  // While the support holds, gradients and coefficients are linear in lambda, or nearly so with a
  // ridge. Returns whether the outlooks are now predictions from the last two solutions.
  bool arrive(double lambda) {
    pool_.strength = goal_.strength(lambda);
    sweeps_per_lambda_ = sweeps() > 0 ? sweeps() : sweeps_per_lambda_;
    sweeps_on_arrival_ = pool_.runtime().counts.sweeps;
    const double ratio = (lambda - lambda_) / (lambda_ - earlier_lambda_);
    const bool can_predict = ratio > 0 && ratio < 4;
    const bool is_new = lambda != lambda_;
    if (is_new) earlier_lambda_ = std::exchange(lambda_, lambda);
    pool_.set_outlooks([&](Index /*position*/, Variable& v) {
      const double outlook = v.gradient + (can_predict ? ratio * (v.gradient - v.earlier_gradient) : 0);
      if (is_new) v.earlier_gradient = v.gradient;
      return outlook;
    });
    return can_predict;
  }

  Survey find_violators(bool is_predicted) const {
    Survey survey;
    std::vector<std::pair<double, Index>> violators;
    double unsolved = 0;
    for (const Index slot : pool_.live) {
      const Variable& v = pool_[slot];
      const Penalty penalty = pool_.penalty(slot);
      const double violation = std::abs(penalty.violation(v.coef, v.outlook));
      survey.worst = (std::max)(survey.worst, violation);
      if (v.is_factored && penalty.is_smooth_at(v.coef)) {
        unsolved = (std::max)(unsolved, violation);
      } else {
        violators.emplace_back(violation - (std::min)(1e-10, goal_.tol / 10) * penalty.l1, slot);
      }
    }
    // A copy of a member violates exactly as much as the member does, which is no reason to enter.
    const double least = pool_.noise() + (is_predicted ? 0 : 1.001 * unsolved);
    std::sort(violators.begin(), violators.end(), std::greater<>());
    // Most of a crowd of violators would leave again. A few at a time, the support can still double.
    const Index most = 8 + newton_.size() / 2;
    for (const auto& [violation, slot] : violators) {
      if (violation > least && length(survey.entering) < most) survey.entering.push_back(slot);
    }
    return survey;
  }

  Index sweeps() const { return pool_.runtime().counts.sweeps - sweeps_on_arrival_; }

  // Compares the time that a lambda takes each way, counting sweeps by recent experience.
  bool prefers_factor(Index entering) const {
    Indices support;
    for (const Index slot : pool_.live) {
      if (pool_[slot].coef != 0) support.push_back(slot);
    }
    const double k = real(length(support) + entering);
    if (k < 64 || k > kLargestFactor) return k < 64;
    const double cost = pool_.columns().cost(support);
    const double missing = 1 - (std::min)(1.0, real(newton_.size()) / k);
    const double direct = 8 * (k * k + cost) + (0.1 + 0.3 * missing) * Newton::factoring_cost(k, cost);
    return direct < 2 * cost * real((std::max)({sweeps_per_lambda_, sweeps(), Index{60}}));
  }

  // Coordinate descent cannot fail, and a new factor sheds the old one's rounding errors.
  void fall_back() {
    newton_.reset();
    pool_.update_gradients();
    pool_.sweep(pool_.live);
  }

  static constexpr double kLargestFactor = 16384;  // a gibibyte

  Pool& pool_;
  Goal goal_;
  Newton newton_;
  double lambda_ = 0;
  double earlier_lambda_ = 0;
  Index sweeps_per_lambda_ = 0;
  Index sweeps_on_arrival_ = 0;
};

}  // namespace pcd::detail
