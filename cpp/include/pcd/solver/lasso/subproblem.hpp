// One lambda over the working set: find the violators, step, update the correlations, certify,
// repeat.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "pcd/solver/lasso/accelerated_descent.hpp"
#include "pcd/solver/lasso/active_set_newton.hpp"
#include "pcd/solver/lasso/certificate.hpp"
#include "pcd/solver/lasso/multi_lambda_descent.hpp"
#include "pcd/solver/stall.hpp"

namespace pcd::detail {

class LassoSubproblem {
 public:
  LassoSubproblem(WorkingSet& working_set, double l1_ratio, double resolution)
      : working_set_(working_set), newton_(working_set, resolution), l1_ratio_(l1_ratio) {}

  virtual ~LassoSubproblem() = default;

  // Call after the working set's members or point have changed. The point is taken for the solution
  // at `lambda`, and `earlier`, if it has a residual, for the one before.
  virtual void resume(double lambda, const Solution& earlier) {
    working_set_.arrange();
    for (auto& guess : guesses_) drop_outsiders(guess.second);
    lambda_ = earlier_lambda_ = lambda;
    if (earlier.residual.size() > 0) {
      earlier_lambda_ = earlier.lambda;
      earlier_ = earlier.coefficients;
      const Vector correlations =
          working_set_.columns().plain().dots(working_set_.members, earlier.residual);
      for (Index i = 0; i < length(working_set_.members); ++i) {
        working_set_[working_set_.members[i]].earlier_correlation = correlations[i];
      }
    }
    working_set_.update_correlations();
    latest_ = working_set_.coefficients();
  }

  // The residual at the working set's point, as a state of the plain columns.
  virtual Vector dual() { return working_set_.residual; }

  // Whether the support is large and sparse. For least squares, lambdas are then solved in groups.
  bool is_sweeping() const { return is_iterating_ && working_set_.columns().is_sparse(); }
  bool works_in_lanes() const { return is_sweeping() && !working_set_.columns().is_curved(); }
  bool has_guess(double lambda) const {
    return !guesses_.empty() && guesses_.back().first == lambda;
  }

  // Works out starting points for the next few of the descending lambdas, if that pays.
  void look_ahead(const double* lambdas, Index count, double tol) {
    count = (std::min)(count, kLine);
    if (count < 3 || !works_in_lanes() || has_guess(lambdas[0])) return;
    if (lambdas[0] >= lambda_ || lambdas[count - 1] < 0.2 * lambda_) return;
    MultiLambdaDescent::Lane ahead;
    MultiLambdaDescent::Lane trends;
    for (Index lane = 0; lane < kLine; ++lane) {
      ahead[lane] = lambdas[(std::min)(lane, count - 1)];
      trends[lane] = (std::min)(trend_to(ahead[lane]), real(kLine));
    }
    const Index before = working_set_.context().counts.sweeps;
    MultiLambdaDescent lanes(working_set_, ahead, l1_ratio_, trends, motion_since(earlier_));
    lanes.descend(tol / 2);
    ++working_set_.context().counts.lane_groups;
    sweeps_on_arrival_ = working_set_.context().counts.sweeps;
    usual_sweeps_ = 2 * (sweeps_on_arrival_ - before) / count;
    guesses_.clear();
    for (Index lane = count; lane-- > 0;)
      guesses_.emplace_back(ahead[lane], lanes.coefficients(lane));
  }

  // Takes at most `max_rounds` rounds towards a gap of `tol`.
  virtual Solution solve(double lambda, double tol, Index max_rounds) {
    const double trend = arrive(lambda);
    if (!has_guess(lambda)) return converge(trend, tol, max_rounds);
    working_set_.assign(guesses_.back().second);
    guesses_.pop_back();
    newton_.solve_unpenalized();
    working_set_.update_correlations();
    return converge(0, tol, max_rounds);
  }

 protected:
  // While the support holds, correlations and coefficients are linear in lambda, or nearly so with
  // a ridge. Predicts the predicted correlations from the last two solutions, and returns the
  // multiple of their difference that it took, or 0 if it could not.
  double arrive(double lambda) {
    working_set_.strength = Lambda::of(lambda, l1_ratio_);
    has_stalled_ = false;
    if (sweeps() > 0) usual_sweeps_ = sweeps();
    sweeps_on_arrival_ = working_set_.context().counts.sweeps;
    const double ahead = trend_to(lambda);
    const double trend = ahead < 4 ? ahead : 0;
    const bool is_new = lambda != lambda_;
    working_set_.set_predicted([=](Index /*position*/, Variable& v) {
      const double predicted = v.correlation + trend * (v.correlation - v.earlier_correlation);
      if (is_new) v.earlier_correlation = v.correlation;
      return predicted;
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
      working_set_.update_correlations();
    }
    StallDetector stall;
    for (Index round = 0;; ++round, trend = 0) {
      const bool is_predicted = trend > 0;
      const bool is_last = round >= max_rounds || stall.is_stuck();
      const KktViolations violations = find_violators(is_predicted, tol);
      const bool is_direct = prefers_factor(violations);
      is_iterating_ = !is_direct;
      const bool may_end =
          is_last || (!is_predicted && (violations.entering.empty() || !is_direct));
      // A Newton step is exact, so it is worth taking whenever a variable wants to enter.
      if (may_end) {
        certificate_ = certify(working_set_, violations.worst);
        if (const bool converged = certificate_.gap() <= tol; converged || is_last) {
          latest_ = working_set_.coefficients();
          return {lambda_, latest_, certificate_, round, converged, working_set_.residual};
        }
      } else if (!is_predicted) {
        certificate_ = evaluate(working_set_);
      }
      if (!is_predicted) stall.record(certificate_.objective, violations.worst);
      has_stalled_ = has_stalled_ || stall.is_slow();
      const double accuracy = tol * certificate_.scale();
      if (is_direct) {
        const bool fell = newton_.step(violations.entering, !is_predicted, 1e-3 * accuracy);
        if (!fell || stall.is_slow()) fall_back();
      } else {
        iterate(trend, is_predicted ? 1e-3 : tol / certificate_.gap(), tol);
      }
      if (square(working_set_.drift()) > 0.1 * accuracy) working_set_.recompute_residual();
      working_set_.update_correlations();
      ++working_set_.context().counts.rounds;
      working_set_.context().poll();
    }
  }

  WorkingSet& working_set_;
  ActiveSetNewton newton_;
  double lambda_ = 0;
  Coefficients latest_;

 private:
  struct KktViolations {
    Indices entering;  // the worst first
    Index nonzero = 0;
    double worst = 0;
  };

  // A guess must bring no column into the working set in the middle of a batch.
  void drop_outsiders(Coefficients& guess) const {
    const auto [columns, values] = std::exchange(guess, {});
    for (Index i = 0; i < length(columns); ++i) {
      if (!working_set_.holds(columns[i])) continue;
      guess.columns.push_back(columns[i]);
      guess.values.push_back(values[i]);
    }
  }

  double trend_to(double lambda) const {
    if (lambda >= lambda_ || lambda_ >= earlier_lambda_) return 0;
    return (lambda - lambda_) / (lambda_ - earlier_lambda_);
  }

  KktViolations find_violators(bool is_predicted, double tol) const {
    KktViolations violations;
    std::vector<std::pair<double, Index>> violators;
    // A violation of this share of its penalty adds about as much to the gap.
    const double margin = has_stalled_ ? tol / 10 : (std::min)(1e-10, tol / 10);
    const Lambda strength = working_set_.strength;
    const bool is_small =
        real(length(working_set_.active)) < working_set_.context().tuning.small_support;
    double unsolved = 0;
    Index nonzero = 0;
    for (const Index slot : working_set_.active) {
      const Variable& v = working_set_[slot];
      nonzero += Index{v.coef != 0};
      const Penalty penalty = v.unit.times(strength);
      const bool is_smooth = penalty.is_smooth_at(v.coef);
      if (is_smooth && is_predicted && v.coef != 0) continue;
      if (is_smooth && v.is_factored) {
        unsolved = (std::max)(unsolved, std::abs(v.predicted - penalty.slope(v.coef, 0)));
        continue;
      }
      const double violation = std::abs(penalty.violation(v.coef, v.predicted));
      if (v.coef == 0 || newton_.size() > 0 || is_small) {
        violators.emplace_back(violation - margin * penalty.l1 - v.error, slot);
      }
      violations.worst = (std::max)(violations.worst, violation);
    }
    violations.nonzero = nonzero;
    violations.worst = (std::max)(violations.worst, unsolved);
    // A copy of a member violates exactly as much as the member does, which is no reason to enter.
    // With a ridge it is: copies share the coefficient.
    const bool is_shared = is_predicted || working_set_.strength.l2 > 0;
    const double least = working_set_.noise() + (is_shared ? 0 : 1.001 * unsolved);
    violators.erase(std::remove_if(violators.begin(), violators.end(),
                                   [&](const auto& violator) { return violator.first <= least; }),
                    violators.end());
    // Most of a crowd of violators would leave again. A few at a time, the support can still grow
    // fast.
    const auto end = violators.begin() + (std::min)(length(violators), 8 + violations.nonzero / 2);
    std::partial_sort(violators.begin(), end, violators.end(), std::greater<>());
    for (auto next = violators.begin(); next != end; ++next)
      violations.entering.push_back(next->second);
    return violations;
  }

  Index sweeps() const { return working_set_.context().counts.sweeps - sweeps_on_arrival_; }

  // Compares the time that a lambda takes each way, counting sweeps by recent experience.
  bool prefers_factor(const KktViolations& violations) const {
    const double k = real(violations.nonzero + length(violations.entering));
    const Tuning& tuning = working_set_.context().tuning;
    if (k < tuning.small_support || k > tuning.largest_factor) return k < tuning.small_support;
    const bool is_sparse = working_set_.columns().is_sparse();
    const bool outnumbers_rows = k > real(working_set_.residual.size());
    if (has_stalled_ || (!is_sparse && !outnumbers_rows)) return true;
    const double cost = working_set_.columns().total_cost(working_set_.active) * k /
                        real(length(working_set_.active));
    // Without a ridge, a factor never holds more columns than there are rows.
    const double rank =
        outnumbers_rows && working_set_.strength.l2 == 0 ? real(working_set_.residual.size()) : k;
    const double missing = 1 - (std::min)(1.0, real(newton_.size()) / rank);
    const double upkeep = working_set_.columns().is_curved() ? 0.3 : 0.05;  // a Hessian goes stale
    const double direct = 4 * (rank * rank + cost) +
                          (upkeep + 0.25 * missing) * ActiveSetNewton::factoring_cost(rank, cost);
    // Sweeps crawl on more columns than rows, and let in crowds that a factor must then shed.
    const Index untried = outnumbers_rows ? 100 : 12;
    const Index expected = (std::max)(usual_sweeps_ > 0 ? usual_sweeps_ : untried, sweeps());
    return direct < tuning.sweep_cost * cost * real(expected);
  }

  // `needed` is how much further the gap must shrink.
  void iterate(double trend, double needed, double tol) {
    newton_.reset();
    if (trend > 0)
      advance_projected(working_set_, trend * motion_since(before_)(working_set_.active));
    // The gap is of first order in the error without a ridge. New violators need a look in any
    // case.
    const double reduction = (std::max)({0.02, 0.5 * needed, 3 * std::sqrt(tol)});
    if (working_set_.strength.l2 > 0 &&
        length(working_set_.active) > working_set_.residual.size()) {
      descend_with_conjugate_gradients(working_set_, (std::min)(reduction, 0.3));
    } else {
      descend_with_extrapolation(working_set_, reduction);
    }
    newton_.solve_unpenalized();
  }

  // The change in each slot's coefficient.
  Vector motion_since(const Coefficients& old) const {
    Vector motion = Vector::Zero(working_set_.capacity());
    for (const Index slot : working_set_.active) motion[slot] = working_set_[slot].coef;
    for (Index i = 0; i < length(old.columns); ++i) {
      if (working_set_.holds(old.columns[i]))
        motion[working_set_.slot_of(old.columns[i])] -= old.values[i];
    }
    return motion;
  }

  // Coordinate descent cannot fail, and a new factor sheds the old one's rounding errors.
  void fall_back() {
    ++working_set_.context().counts.fallbacks;
    has_stalled_ = true;
    newton_.reset();
    working_set_.update_correlations();
    working_set_.sweep();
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
