// While the support holds, correlations and coefficients are linear in lambda, or nearly so with a
// ridge. So the last two solutions predict the next.
#pragma once

#include <utility>

#include "pcd/base/tuning.hpp"
#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

// A "trend" is a multiple of the difference between those two. It is 0 where they say nothing.
class PathTrend {
 public:
  explicit PathTrend(WorkingSet& set) : set_(set) {}

  double lambda() const { return lambda_; }

  // See Subproblem::resume.
  void resume(double lambda, const Solution& earlier) {
    lambda_ = earlier_lambda_ = lambda;
    if (earlier.residual.size() == 0) return;
    earlier_lambda_ = earlier.lambda;
    earlier_ = earlier.coefficients;
    const Vector correlations = set_.plain().dots(set_.members, earlier.residual);
    for (Index i = 0; i < length(set_.members); ++i)
      set_[set_.members[i]].earlier_correlation = correlations[i];
  }

  // Takes the working set's point for the solution at lambda().
  const Coefficients& record() { return latest_ = set_.coefficients(); }

  double trend_to(double lambda) const {
    if (lambda >= lambda_ || lambda_ >= earlier_lambda_) return 0;
    return (lambda - lambda_) / (lambda_ - earlier_lambda_);
  }

  // Moves on to a lambda, predicts the correlations there, and returns the trend that it used.
  double advance(double lambda) {
    const double ahead = trend_to(lambda);
    const double trend = ahead < kLongestTrend ? ahead : 0;
    const bool is_new = lambda != lambda_;
    set_.set_predicted([=](Index /*position*/, Variable& v) {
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

  // That difference in each slot's coefficient, before and after advancing.
  Vector motion() const { return motion_since(earlier_); }
  Vector motion_on_arrival() const { return motion_since(before_); }

 private:
  Vector motion_since(const Coefficients& old) const {
    Vector motion = Vector::Zero(set_.capacity());
    for (const Index slot : set_.active) motion[slot] = set_[slot].coef;
    for (Index i = 0; i < length(old.columns); ++i) {
      if (set_.holds(old.columns[i])) motion[set_.slot_of(old.columns[i])] -= old.values[i];
    }
    return motion;
  }

  WorkingSet& set_;
  double lambda_ = 0;
  double earlier_lambda_ = 0;
  Coefficients latest_;
  Coefficients earlier_;
  Coefficients before_;
};

}  // namespace pcd::detail
