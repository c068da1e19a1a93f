// Least squares at one lambda on a working set. Each round finds the KKT violations, and takes an
// active-set Newton step, some Newton steps with a table's largest factor eliminated, or some
// sweeps of coordinate descent, whichever should cost least.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/solver/lasso/accelerated_descent.hpp"
#include "pcd/solver/lasso/active_set_newton.hpp"
#include "pcd/solver/lasso/certificate.hpp"
#include "pcd/solver/lasso/kkt_violations.hpp"
#include "pcd/solver/lasso/multi_lambda_descent.hpp"
#include "pcd/solver/lasso/path_trend.hpp"
#include "pcd/solver/lasso/schur_newton.hpp"
#include "pcd/solver/stall.hpp"
#include "pcd/solver/subproblem.hpp"

namespace pcd::detail {

class LassoSubproblem final : public Subproblem {
 public:
  struct Settings {
    double l1_ratio;
    double resolution = kFinestResolution;
    double factor_upkeep = kFactorUpkeep;
    Sweeps* sweeps = nullptr;  // in place of the usual ones
  };

  LassoSubproblem(WorkingSet& set, Settings settings)
      : set_(set),
        settings_(settings),
        damped_(set),
        sweeps_(settings.sweeps != nullptr ? *settings.sweeps : damped_),
        newton_(set, settings_.resolution),
        trend_(set) {}

  void resume(double lambda, const Solution& earlier) override {
    set_.arrange();
    schur_.reset();
    for (auto& guess : guesses_) drop_outsiders(guess.second);
    trend_.resume(lambda, earlier);
    set_.update_correlations();
    trend_.record();
  }

  Solution solve(double lambda, double tol, Index max_rounds) override {
    const double trend = move_to(lambda);
    if (!has_prepared(lambda)) return converge(trend, tol, max_rounds);
    set_.assign(guesses_.back().second);
    guesses_.pop_back();
    newton_.solve_unpenalized();
    set_.update_correlations();
    return converge(0, tol, max_rounds);
  }

  Vector dual() override { return set_.residual; }
  NullModel null_model() const override { return {set_.null_loss()}; }
  bool is_sweeping() const override { return is_iterating() && set_.columns().has_cheap_updates(); }
  bool looks_ahead() const override { return is_sweeping() && set_.columns().is_plain(); }
  bool has_prepared(double lambda) const override {
    return !guesses_.empty() && guesses_.back().first == lambda;
  }

  // Works out starting points for the next few lambdas, if that pays.
  void look_ahead(const double* lambdas, Index count, double tol) override {
    count = (std::min)(count, kLine);
    if (count < kLeastLanes || !looks_ahead() || has_prepared(lambdas[0])) return;
    if (lambdas[0] >= lambda() || lambdas[count - 1] < kWidestLanes * lambda()) return;
    MultiLambdaDescent::Lane ahead;
    MultiLambdaDescent::Lane trends;
    for (Index lane = 0; lane < kLine; ++lane) {
      ahead[lane] = lambdas[(std::min)(lane, count - 1)];
      trends[lane] = (std::min)(trend_.trend_to(ahead[lane]), real(kLine));
    }
    const Index before = counts().sweeps;
    MultiLambdaDescent descent(set_, ahead, settings_.l1_ratio, trends, trend_.motion());
    descent.descend(tol / 2);
    ++counts().lane_groups;
    sweeps_on_arrival_ = counts().sweeps;
    usual_sweeps_ = 2 * (sweeps_on_arrival_ - before) / count;
    guesses_.clear();
    for (Index lane = count; lane-- > 0;)
      guesses_.emplace_back(ahead[lane], descent.coefficients(lane));
  }

  // The rest is for a method that changes the model between solves at one lambda.
  double lambda() const { return trend_.lambda(); }
  Index factor_size() const { return newton_.size(); }
  void drop_factor() {
    newton_.reset();
    schur_.reset();
  }
  const Coefficients& record() { return trend_.record(); }

  // Returns the trend by which it has predicted the correlations: see PathTrend.
  double move_to(double lambda) {
    set_.strength = Lambda::of(lambda, settings_.l1_ratio);
    has_stalled_ = false;
    // Sweeps that were given up had further to go.
    if (sweeps() > 0) usual_sweeps_ = sweeps() * (method_ == Method::schur ? 2 : 1);
    sweeps_on_arrival_ = counts().sweeps;
    return trend_.advance(lambda);
  }

  // With a trend, the first round goes by the predicted correlations.
  Solution converge(double trend, double tol, Index max_rounds) {
    if (max_rounds <= 0) {  // a certificate is never taken from predictions
      trend = 0;
      set_.update_correlations();
    }
    StallDetector stall;
    bool has_given_up = false;
    for (Index round = 0;; ++round, trend = 0) {
      const bool is_predicted = trend > 0;
      const bool is_last = round >= max_rounds || stall.is_stuck();
      const KktViolations violations =
          find_violations(set_, is_predicted, margin(tol), newton_.size() > 0);
      method_ = choose_method(violations);
      // A Newton step is exact, so it is worth taking whenever a variable wants to enter.
      if (is_last || (!is_predicted && (violations.entering.empty() || is_iterating()))) {
        certificate_ = certify(set_, violations.worst);
        if (const bool converged = certificate_.gap() <= tol; converged || is_last) {
          return {lambda(), record(), certificate_, round, converged, set_.residual};
        }
      } else if (!is_predicted) {
        certificate_ = evaluate(set_);
      }
      if (!is_predicted) stall.record(certificate_.objective, violations.worst);
      has_stalled_ = has_stalled_ || stall.is_slow();

      const double accuracy = tol * certificate_.scale();
      if (method_ == Method::schur) {
        newton_.reset();
        // Only a factor of all the columns resolves what defeats it twice.
        if (!schur_->solve(trend * trend_.motion_on_arrival(), tol, accuracy))
          has_stalled_ = std::exchange(has_given_up, true) || has_stalled_;
        newton_.solve_unpenalized();
      } else if (method_ == Method::descent) {
        iterate(trend, is_predicted ? 0 : tol / certificate_.gap(), tol);
      } else if (!newton_.step(violations.entering, !is_predicted, kStepAccuracy * accuracy) ||
                 stall.is_slow()) {
        fall_back();
      }
      if (square(set_.drift()) > kMostDrift * accuracy) set_.recompute_residual();
      set_.update_correlations();
      ++counts().rounds;
      set_.context().poll();
    }
  }

 private:
  enum class Method : std::uint8_t { active_set, schur, descent };

  bool is_iterating() const { return method_ != Method::active_set; }
  Counts& counts() const { return set_.context().counts; }
  Index sweeps() const { return counts().sweeps - sweeps_on_arrival_; }  // at this lambda

  double margin(double tol) const {
    const double most = tol / kMarginDivisor;
    return has_stalled_ ? most : (std::min)(kUsualMargin, most);
  }

  // A guess must bring no column into the working set in the middle of a batch.
  void drop_outsiders(Coefficients& guess) const {
    const auto [columns, values] = std::exchange(guess, {});
    for (Index i = 0; i < length(columns); ++i) {
      if (!set_.holds(columns[i])) continue;
      guess.columns.push_back(columns[i]);
      guess.values.push_back(values[i]);
    }
  }

  // Compares the time that a lambda takes each way, counting sweeps by recent experience.
  Method choose_method(const KktViolations& violations) {
    const double k = real(violations.nonzero + length(violations.entering));
    const Tuning& tuning = set_.context().tuning;
    if (k < tuning.small_support) return Method::active_set;
    const double rows = real(set_.residual.size());
    const bool eliminates =
        !has_stalled_ && k >= kLeastSchurSupport * tuning.small_support && can_eliminate();
    const double size = eliminates ? real(schur_->size_needed()) : k;
    if (size > tuning.largest_factor) return Method::descent;
    if (has_stalled_ || (!set_.columns().has_cheap_updates() && k <= rows))
      return Method::active_set;

    const double cost = set_.columns().total_cost(set_.active) * k / real(length(set_.active));
    // Without a ridge, a factor never holds more columns than there are rows.
    const double rank = set_.strength.l2 == 0 ? (std::min)(size, rows) : size;
    const Index factored = eliminates ? schur_->size() : newton_.size();
    const double missing = 1 - (std::min)(1.0, real(factored) / rank);
    const double upkeep = settings_.factor_upkeep + kFactorWriteOff * missing;
    const double factoring = eliminates
                                 ? schur_->upkeep_cost(rank, upkeep, length(violations.entering))
                                 : upkeep * ActiveSetNewton::factoring_cost(rank, cost);
    const double direct = kNewtonProducts * (rank * rank + cost) + factoring;
    const Index untried = k > rows ? kSweepsIfWide : kSweepsIfTall;
    const Index expected = (std::max)(usual_sweeps_ > 0 ? usual_sweeps_ : untried, sweeps());
    if (direct < tuning.sweep_cost * cost * real(expected))
      return eliminates ? Method::schur : Method::active_set;
    return Method::descent;
  }

  bool can_eliminate() {
    const GramEntries* gram = set_.columns().gram_entries();
    if (gram != nullptr && !schur_) schur_.emplace(set_, *gram);
    return schur_ && schur_->has_large_block();
  }

  // `needed` is how much further the gap must shrink.
  void iterate(double trend, double needed, double tol) {
    newton_.reset();
    if (schur_) schur_->reset();
    // The gap is of first order in the error without a ridge.
    const double reduction =
        (std::max)({kDeepestReduction, needed / 2, kLooseReduction * std::sqrt(tol)});
    const Indices& slots = sweeps_.start();
    if (trend > 0) sweeps_.advance(trend * trend_.motion_on_arrival()(slots));
    if (set_.strength.l2 > 0 && length(set_.active) > set_.residual.size()) {
      sweeps_.run();
      sweeps_.finish();
      descend_with_conjugate_gradients(set_, (std::min)(reduction, kLeastReduction));
    } else {
      // A trend foresees nearly every violator, so one round can go all the way.
      const double excess = trend > 0 ? tol * certificate_.scale() : 0;
      descend_with_extrapolation(sweeps_, length(slots), reduction, excess, counts());
      sweeps_.finish();
    }
    if (set_.has_unpenalized()) newton_.solve_unpenalized();
  }

  // Coordinate descent cannot fail, and a new factor sheds the old one's rounding errors.
  void fall_back() {
    ++counts().fallbacks;
    has_stalled_ = true;
    newton_.reset();
    set_.update_correlations();
    sweeps_.start();
    sweeps_.run();
    sweeps_.finish();
  }

  WorkingSet& set_;
  Settings settings_;
  DampedSweeps damped_;
  Sweeps& sweeps_;
  ActiveSetNewton newton_;
  std::optional<SchurNewton> schur_;
  PathTrend trend_;
  Certificate certificate_;                               // the last that was worked out
  std::vector<std::pair<double, Coefficients>> guesses_;  // by lambda, the next one last
  Method method_ = Method::active_set;
  bool has_stalled_ = false;  // at this lambda, on rounding error
  Index usual_sweeps_ = 0;
  Index sweeps_on_arrival_ = 0;
};

}  // namespace pcd::detail
