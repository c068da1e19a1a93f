// One lambda over the pool: find the violators, step, update the gradients, certify, repeat.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "pcd/solver/certify.hpp"
#include "pcd/solver/iterative.hpp"
#include "pcd/solver/lanes.hpp"
#include "pcd/solver/newton.hpp"
#include "pcd/solver/stall.hpp"

namespace pcd::detail {

class PoolSolver {
 public:
  PoolSolver(Pool& pool, double l1_ratio, double resolution)
      : pool_(pool), newton_(pool, resolution), l1_ratio_(l1_ratio) {}

  virtual ~PoolSolver() = default;

  // Call after the pool's members or point have changed. The point is taken for the solution at
  // `lambda`, and `earlier`, if it has a residual, for the one before.
  virtual void resume(double lambda, const Solution& earlier) {
    pool_.arrange();
    for (auto& guess : guesses_) drop_outsiders(guess.second);
    lambda_ = earlier_lambda_ = lambda;
    if (earlier.residual.size() > 0) {
      earlier_lambda_ = earlier.lambda;
      earlier_ = earlier.coefficients;
      const Vector gradients = pool_.columns().plain().dots(pool_.members, earlier.residual);
      for (Index i = 0; i < length(pool_.members); ++i) {
        pool_[pool_.members[i]].earlier_gradient = gradients[i];
      }
    }
    pool_.update_gradients();
    latest_ = pool_.coefficients();
  }

  // The residual at the pool's point, as a state of the plain columns.
  virtual Vector dual() { return pool_.residual; }

  // Whether the support is large and sparse. For least squares, lambdas are then solved in groups.
  bool is_sweeping() const { return is_iterating_ && pool_.columns().is_sparse(); }
  bool works_in_lanes() const { return is_sweeping() && !pool_.columns().is_curved(); }
  bool has_guess(double lambda) const {
    return !guesses_.empty() && guesses_.back().first == lambda;
  }

  // Works out starting points for the next few of the descending lambdas, if that pays.
  void look_ahead(const double* lambdas, Index count, double tol) {
    count = (std::min)(count, kLine);
    if (count < 3 || !works_in_lanes() || has_guess(lambdas[0])) return;
    if (lambdas[0] >= lambda_ || lambdas[count - 1] < 0.2 * lambda_) return;
    Lanes::Lane ahead;
    Lanes::Lane trends;
    for (Index lane = 0; lane < kLine; ++lane) {
      ahead[lane] = lambdas[(std::min)(lane, count - 1)];
      trends[lane] = (std::min)(trend_to(ahead[lane]), real(kLine));
    }
    const Index before = pool_.runtime().counts.sweeps;
    Lanes lanes(pool_, ahead, l1_ratio_, trends, motion_since(earlier_));
    lanes.descend(tol / 2);
    ++pool_.runtime().counts.lane_groups;
    sweeps_on_arrival_ = pool_.runtime().counts.sweeps;
    usual_sweeps_ = 2 * (sweeps_on_arrival_ - before) / count;
    guesses_.clear();
    for (Index lane = count; lane-- > 0;)
      guesses_.emplace_back(ahead[lane], lanes.coefficients(lane));
  }

  // Takes at most `max_rounds` rounds towards a gap of `tol`.
  virtual Solution solve(double lambda, double tol, Index max_rounds) {
    const double trend = arrive(lambda);
    if (!has_guess(lambda)) return converge(trend, tol, max_rounds);
    pool_.assign(guesses_.back().second);
    guesses_.pop_back();
    newton_.settle_unpenalized();
    pool_.update_gradients();
    return converge(0, tol, max_rounds);
  }

 protected:
  // While the support holds, gradients and coefficients are linear in lambda, or nearly so with a
  // ridge. Predicts the outlooks from the last two solutions, and returns the multiple of their
  // difference that it took, or 0 if it could not.
  double arrive(double lambda) {
    pool_.strength = Strength::of(lambda, l1_ratio_);
    has_stalled_ = false;
    if (sweeps() > 0) usual_sweeps_ = sweeps();
    sweeps_on_arrival_ = pool_.runtime().counts.sweeps;
    const double ahead = trend_to(lambda);
    const double trend = ahead < 4 ? ahead : 0;
    const bool is_new = lambda != lambda_;
    pool_.set_outlooks([=](Index /*position*/, Variable& v) {
      const double outlook = v.gradient + trend * (v.gradient - v.earlier_gradient);
      if (is_new) v.earlier_gradient = v.gradient;
      return outlook;
    });
    if (is_new) {
      earlier_lambda_ = std::exchange(lambda_, lambda);
      before_ = std::exchange(earlier_, std::move(latest_));
    }
    return trend;
  }

  Solution converge(double trend, double tol, Index max_rounds) {
    if (max_rounds <= 0) {  // a certificate is never taken from predictions
      trend = 0;
      pool_.update_gradients();
    }
    StallDetector stall;
    for (Index round = 0;; ++round, trend = 0) {
      const bool is_predicted = trend > 0;
      const bool is_last = round >= max_rounds || stall.is_stuck();
      const Survey survey = find_violators(is_predicted, tol);
      const bool is_direct = prefers_factor(survey);
      is_iterating_ = !is_direct;
      const bool may_end = is_last || (!is_predicted && (survey.entering.empty() || !is_direct));
      // A Newton step is exact, so it is worth taking whenever a variable wants to enter.
      if (may_end) {
        certificate_ = certify(pool_, survey.worst);
        if (const bool converged = certificate_.gap() <= tol; converged || is_last) {
          latest_ = pool_.coefficients();
          return {lambda_, latest_, certificate_, round, converged, pool_.residual};
        }
      } else if (!is_predicted) {
        certificate_ = evaluate(pool_);
      }
      if (!is_predicted) stall.record(certificate_.objective, survey.worst);
      has_stalled_ = has_stalled_ || stall.is_slow();
      const double accuracy = tol * certificate_.scale();
      if (is_direct) {
        const bool fell = newton_.step(survey.entering, !is_predicted, 1e-3 * accuracy);
        if (!fell || stall.is_slow()) fall_back();
      } else {
        iterate(trend, is_predicted ? 1e-3 : tol / certificate_.gap(), tol);
      }
      if (square(pool_.drift()) > 0.1 * accuracy) pool_.recompute_residual();
      pool_.update_gradients();
      ++pool_.runtime().counts.rounds;
      pool_.runtime().poll();
    }
  }

  Pool& pool_;
  Newton newton_;
  double lambda_ = 0;
  Coefficients latest_;

 private:
  struct Survey {
    Indices entering;  // the worst first
    Index nonzero = 0;
    double worst = 0;
  };

  // A guess must bring no column into the pool in the middle of a batch.
  void drop_outsiders(Coefficients& guess) const {
    const auto [columns, values] = std::exchange(guess, {});
    for (Index i = 0; i < length(columns); ++i) {
      if (!pool_.holds(columns[i])) continue;
      guess.columns.push_back(columns[i]);
      guess.values.push_back(values[i]);
    }
  }

  double trend_to(double lambda) const {
    if (lambda >= lambda_ || lambda_ >= earlier_lambda_) return 0;
    return (lambda - lambda_) / (lambda_ - earlier_lambda_);
  }

  Survey find_violators(bool is_predicted, double tol) const {
    Survey survey;
    std::vector<std::pair<double, Index>> violators;
    // A violation of this share of its penalty adds about as much to the gap.
    const double margin = has_stalled_ ? tol / 10 : (std::min)(1e-10, tol / 10);
    const Strength strength = pool_.strength;
    const bool is_small = real(length(pool_.live)) < pool_.runtime().tuning.small_support;
    double unsolved = 0;
    Index nonzero = 0;
    for (const Index slot : pool_.live) {
      const Variable& v = pool_[slot];
      nonzero += Index{v.coef != 0};
      const Penalty penalty = v.unit.times(strength);
      const bool is_smooth = penalty.is_smooth_at(v.coef);
      if (is_smooth && is_predicted && v.coef != 0) continue;
      if (is_smooth && v.is_factored) {
        unsolved = (std::max)(unsolved, std::abs(v.outlook - penalty.slope(v.coef, 0)));
        continue;
      }
      const double violation = std::abs(penalty.violation(v.coef, v.outlook));
      if (v.coef == 0 || newton_.size() > 0 || is_small) {
        violators.emplace_back(violation - margin * penalty.l1 - v.doubt, slot);
      }
      survey.worst = (std::max)(survey.worst, violation);
    }
    survey.nonzero = nonzero;
    survey.worst = (std::max)(survey.worst, unsolved);
    // A copy of a member violates exactly as much as the member does, which is no reason to enter.
    // With a ridge it is: copies share the coefficient.
    const bool is_shared = is_predicted || pool_.strength.l2 > 0;
    const double least = pool_.noise() + (is_shared ? 0 : 1.001 * unsolved);
    violators.erase(std::remove_if(violators.begin(), violators.end(),
                                   [&](const auto& violator) { return violator.first <= least; }),
                    violators.end());
    // Most of a crowd of violators would leave again. A few at a time, the support can still grow
    // fast.
    const auto end = violators.begin() + (std::min)(length(violators), 8 + survey.nonzero / 2);
    std::partial_sort(violators.begin(), end, violators.end(), std::greater<>());
    for (auto next = violators.begin(); next != end; ++next)
      survey.entering.push_back(next->second);
    return survey;
  }

  Index sweeps() const { return pool_.runtime().counts.sweeps - sweeps_on_arrival_; }

  // Compares the time that a lambda takes each way, counting sweeps by recent experience.
  bool prefers_factor(const Survey& survey) const {
    const double k = real(survey.nonzero + length(survey.entering));
    const Tuning& tuning = pool_.runtime().tuning;
    if (k < tuning.small_support || k > tuning.largest_factor) return k < tuning.small_support;
    const bool is_sparse = pool_.columns().is_sparse();
    const bool outnumbers_rows = k > real(pool_.residual.size());
    if (has_stalled_ || (!is_sparse && !outnumbers_rows)) return true;
    const double cost = pool_.columns().total_cost(pool_.live) * k / real(length(pool_.live));
    // Without a ridge, a factor never holds more columns than there are rows.
    const double rank = outnumbers_rows && pool_.strength.l2 == 0 ? real(pool_.residual.size()) : k;
    const double missing = 1 - (std::min)(1.0, real(newton_.size()) / rank);
    const double upkeep = pool_.columns().is_curved() ? 0.3 : 0.05;  // a Hessian goes stale
    const double direct =
        4 * (rank * rank + cost) + (upkeep + 0.25 * missing) * Newton::factoring_cost(rank, cost);
    // Sweeps crawl on more columns than rows, and let in crowds that a factor must then shed.
    const Index untried = outnumbers_rows ? 100 : 12;
    const Index expected = (std::max)(usual_sweeps_ > 0 ? usual_sweeps_ : untried, sweeps());
    return direct < tuning.sweep_cost * cost * real(expected);
  }

  // `needed` is how much further the gap must shrink.
  void iterate(double trend, double needed, double tol) {
    newton_.reset();
    if (trend > 0) advance_projected(pool_, trend * motion_since(before_)(pool_.live));
    // The gap is of first order in the error without a ridge. New violators need a look in any
    // case.
    const double reduction = (std::max)({0.02, 0.5 * needed, 3 * std::sqrt(tol)});
    if (pool_.strength.l2 > 0 && length(pool_.live) > pool_.residual.size()) {
      descend_with_conjugate_gradients(pool_, (std::min)(reduction, 0.3));
    } else {
      descend_with_extrapolation(pool_, reduction);
    }
    newton_.settle_unpenalized();
  }

  // The change in each slot's coefficient.
  Vector motion_since(const Coefficients& old) const {
    Vector motion = Vector::Zero(pool_.capacity());
    for (const Index slot : pool_.live) motion[slot] = pool_[slot].coef;
    for (Index i = 0; i < length(old.columns); ++i) {
      if (pool_.holds(old.columns[i])) motion[pool_.slot_of(old.columns[i])] -= old.values[i];
    }
    return motion;
  }

  // Coordinate descent cannot fail, and a new factor sheds the old one's rounding errors.
  void fall_back() {
    ++pool_.runtime().counts.fallbacks;
    has_stalled_ = true;
    newton_.reset();
    pool_.update_gradients();
    pool_.sweep();
  }

  double l1_ratio_;
  Certificate certificate_;  // the last that was worked out

  double earlier_lambda_ = 0;
  Coefficients earlier_;
  Coefficients before_;
  std::vector<std::pair<double, Coefficients>> guesses_;  // by lambda, the next one last
  bool is_iterating_ = false;
  bool has_stalled_ = false;  // at this lambda, on rounding error
  Index usual_sweeps_ = 0;
  Index sweeps_on_arrival_ = 0;
};

}  // namespace pcd::detail
