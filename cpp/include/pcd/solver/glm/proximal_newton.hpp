// The other families: expand the loss, solve that least-squares problem, certify, repeat.
#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/solver/glm/quadratic_model.hpp"
#include "pcd/solver/glm/separation.hpp"
#include "pcd/solver/lasso/subproblem.hpp"

namespace pcd::detail {

// The model's residual at its own optimum meets the constraints of the true dual problem, whatever
// the expansion point and the Hessian were. The gap there is of second order in the model's error.
// So the expansion point can be a guess from the last few solutions, and the Hessian and its factor
// can be stale.
class ProximalNewton final : public LassoSubproblem {
 public:
  // With no minimiser, steps can crawl on for as long as they are allowed. Dozens are usual.
  static constexpr Index kMostRoundsIfSeparated = 500;

  // `model` are the working set's columns.
  ProximalNewton(WorkingSet& working_set, QuadraticModel& model, ScaledLoss& scaled_loss,
                 double l1_ratio)
      : LassoSubproblem(working_set, l1_ratio, ActiveSetNewton::kFinestResolution),
        model_(model),
        scaled_loss_(scaled_loss) {}

  void resume(double lambda, const Solution& earlier) override {
    locate();
    LassoSubproblem::resume(lambda, earlier);
  }

  Vector dual() override {
    locate();
    expand(eta_, false, true);
    return model_.dual_of(working_set_.residual);
  }

  Solution solve(double lambda, double tol, Index max_rounds) override {
    const double from = lambda_;
    double trend = arrive(lambda);
    if (scaled_loss_.null_loss() == 0) return solve_exact_fit(lambda);
    // Without a penalty there may be no minimiser, which only true Newton steps reveal.
    const bool is_strict = lambda == 0;
    Vector expansion_point = trend > 0 && !is_strict ? extrapolate(from, lambda) : eta_;
    // Over a short enough move, the expansion that certified the last solution is as good.
    if (scaled_loss_.quadratic_form_bound(expansion_point - eta_) <= 10 * tol * loss_) {
      expansion_point = eta_;
    } else {
      scaled_loss_.expand(expansion_point);
    }
    StallDetector stall;
    Progress progress;
    double inner_tol = is_strict ? (std::min)(tol, 1e-14) : 0.7 * tol;
    for (Index rounds = 0;; trend = 0, expansion_point = eta_) {
      expand(expansion_point, trend > 0, is_strict || progress.wants_hessian);
      const Vector before = coefficients_by_slot();
      const double penalty_before = penalty();
      Solution solution =
          converge(trend, inner_tol, (std::min)(max_rounds - rounds, kMostRoundsOnOneModel));
      // Rows that are fitted very badly make the true gap larger than the model's at one point.
      if (solution.iterations == 0 || (solution.converged && stall.is_idle())) inner_tol /= 10;
      solution.iterations = rounds += (std::max)(solution.iterations, Index{1});
      const Vector step = certify_step(solution, tol);
      Certificate& certificate = solution.certificate;
      const double ceiling = loss_ + penalty_before + scaled_loss_.rounding();
      const bool has_fallen = certificate.objective <= ceiling + 0.01 * tol * certificate.floor;
      if (has_fallen || certificate.gap() <= tol) {
        eta_ += step;
        loss_ = certificate.loss;
      } else {
        backtrack(solution, before, penalty_before, step, ceiling);
      }
      stall.record(certificate.objective, certificate.excess);
      solution.converged = certificate.gap() <= tol;
      const bool is_done = is_strict ? has_settled(solution, step, progress) : solution.converged;
      if (is_done || rounds >= max_rounds || stall.is_stuck()) {
        if (is_strict && may_be_separated(progress))
          solution.separating = separating_columns(progress);
        return finish(std::move(solution));
      }
      progress.wants_hessian = !has_fallen || certificate.excess > 0.25 * progress.excess;
      progress.excess = certificate.excess < certificate.objective ? certificate.excess : 0;
      progress.wants_hessian = progress.wants_hessian || progress.excess == 0;
      wasted_ += step_cost();
    }
  }

 private:
  static constexpr Index kMostRoundsOnOneModel = 12;
  static constexpr double kLongStep = 0.1;     // in the predictor; under separation steps are 1
  static constexpr double kFlatGain = 1e-12;   // as a share of the loss with no features
  static constexpr double kVisibleDepth = 10;  // a weight falls by at most exp(2 x this)
  static constexpr Index kMostSpares = 100;    // zero coefficients in a test of separation
  // The dual point is feasible to the step's rounding error, which the eta then multiplies.
  static constexpr double kLongestProvingStep = 1e3;

  struct Progress {
    double excess = kInfinity;
    bool wants_hessian = false;
    Index settled = 0;     // steps in a row that were short and certified
    bool is_flat = false;  // some step was long and gained nothing
  };

  struct PastSolution {
    double lambda;
    Vector eta;
  };

  // Finds the eta of the working set's point. One worse than no features at all is no place to
  // start from.
  void locate() {
    eta_ = model_.eta_of(working_set_.residual);
    loss_ = scaled_loss_.evaluate(eta_);
    if (!(loss_ <= scaled_loss_.null_loss() * (1 + 1e-9) + scaled_loss_.rounding())) start_afresh();
  }

  void start_afresh() {
    eta_ = scaled_loss_.null_eta(stride());
    loss_ = scaled_loss_.evaluate(eta_);
    model_.reweigh();
    model_.move_expansion_point(eta_, loss_);
    newton_.reset();
    working_set_.assign({});
  }

  Solution solve_exact_fit(double lambda) {
    start_afresh();
    return finish({lambda, {}, {}, 0, true, Vector::Zero(eta_.size())});
  }

  // The eta at `lambda`, from those before it: a polynomial in log lambda.
  Vector extrapolate(double from, double lambda) const {
    const Index count = length(history_);
    if (count < 2 || history_.back().lambda != from) return eta_;
    Vector guess = eta_;
    for (Index a = 0; a + 1 < count; ++a) {
      double factor = 1;
      for (Index b = 0; b < count; ++b) {
        if (b == a) continue;
        const double other = history_[b].lambda;
        factor *= std::log(lambda / other) / std::log(history_[a].lambda / other);
      }
      if (!(std::abs(factor) < 10)) return eta_;
      guess += factor * (history_[a].eta - eta_);
    }
    return guess;
  }

  // Expands the model at the scaled loss's last eta.
  void expand(const Vector& expansion_point, bool keeps_predicted, bool needs_hessian) {
    // A stale Hessian is replaced once the extra steps have cost as much as that would.
    const double k = real(newton_.size());
    const double cost = working_set_.columns().total_cost(working_set_.active);
    if (needs_hessian || wasted_ >= ActiveSetNewton::factoring_cost(k, cost) || k == 0) {
      model_.reweigh();
      newton_.reset();
      wasted_ = 0;
      ++working_set_.context().counts.hessians;
    }
    model_.move_expansion_point(expansion_point, loss_);
    working_set_.residual = model_.state_of(eta_);
    working_set_.update_correlations(keeps_predicted);
    ++working_set_.context().counts.expansions;
  }

  double step_cost() const {
    return 3 * working_set_.columns().total_cost(working_set_.members) + 60 * real(eta_.size()) +
           working_set_.context().tuning.step_overhead;
  }

  double penalty() const {
    double total = 0;
    for (const Index slot : working_set_.active)
      total += working_set_.penalty(slot).value(working_set_[slot].coef);
    return total;
  }

  Vector coefficients_by_slot() const {
    Vector result = Vector::Zero(working_set_.capacity());
    for (const Index slot : working_set_.active) result[slot] = working_set_[slot].coef;
    return result;
  }

  // Sheds the rounding errors of the steps that led to the working set's eta, and keeps its
  // intercepts.
  void recompute(Vector& eta) const {
    Vector exact = Vector::Zero(eta.size());
    std::vector<double> coefs;
    for (const Index slot : working_set_.members) coefs.push_back(working_set_[slot].coef);
    model_.plain().add(working_set_.members, coefs.data(), exact);
    if (scaled_loss_.has_intercept()) {
      exact += scaled_loss_.constant_eta(scaled_loss_.means(eta - exact), stride());
    }
    eta = std::move(exact);
  }

  // Turns the model's certificate into that of the true loss. Returns the change in the eta.
  Vector certify_step(Solution& solution, double tol) {
    Vector eta = model_.eta_of(working_set_.residual);
    solution.residual = model_.dual_of(working_set_.residual);
    Certificate& certificate = solution.certificate;
    const double slack = 1e-3 * (std::min)(tol, 1e-6) * (std::max)(loss_, certificate.floor);
    if (working_set_.drift() * working_set_.response_norm() > slack) recompute(eta);
    certificate.loss = scaled_loss_.evaluate(eta);
    certificate.objective = certificate.loss + penalty();
    const double excess =
        certificate.excess + scaled_loss_.fenchel_gap(solution.residual, certificate.dual_factor);
    Vector step = eta - eta_;
    const bool is_proof = excess < certificate.objective && step.norm() <= kLongestProvingStep;
    certificate.excess = is_proof ? excess : certificate.objective;
    if (!(certificate.objective < kInfinity)) {
      certificate.excess = certificate.objective = 1e300;
    } else if (certificate.excess <= kEpsilon * certificate.scale()) {
      certificate.excess = 0;
    }
    return step;
  }

  // Takes only part of the step. The lower bound that the whole step proved still stands.
  void backtrack(Solution& solution, const Vector& before, double penalty_before,
                 const Vector& step, double ceiling) {
    ++working_set_.context().counts.backtracks;
    const double t =
        scaled_loss_.backtrack(eta_, step, penalty() - penalty_before, ceiling - penalty_before);
    for (const Index slot : working_set_.members) {
      Variable& v = working_set_[slot];
      v.coef =
          t > 0 ? v.unit.bounds.clamp(before[slot] + t * (v.coef - before[slot])) : before[slot];
    }
    if (t > 0) eta_ += t * step;
    recompute(eta_);
    loss_ = scaled_loss_.evaluate(eta_);
    expand(eta_, false, true);
    Certificate& certificate = solution.certificate;
    const double least = certificate.lower_bound();
    certificate.loss = loss_;
    certificate.objective = loss_ + penalty();
    certificate.excess = (std::max)(certificate.objective - least, 0.0);
    if (least <= 0) solution.residual = model_.dual_of(working_set_.residual);
    solution.coefficients = latest_ = working_set_.coefficients();
  }

  // Near a minimiser Newton steps vanish. With none, they stay long while their gain vanishes.
  bool has_settled(Solution& solution, const Vector& step, Progress& progress) {
    const bool is_long = scaled_loss_.max_change(step) > kLongStep;
    progress.settled = solution.converged && !is_long ? progress.settled + 1 : 0;
    const double size = (std::max)(scaled_loss_.null_loss(), working_set_.response_norm());
    if (progress.settled == 2) return true;
    if (!is_long || model_.quadratic_form(step) > kFlatGain * size) {
      return solution.iterations >= kMostRoundsIfSeparated && !separating_columns(progress).empty();
    }
    progress.is_flat = true;
    return solution.converged || !separating_columns(progress).empty();
  }

  // Short steps prove that a minimiser exists, unless rounding has hidden some rows from them.
  bool may_be_separated(const Progress& progress) const {
    const double depth = scaled_loss_.max_change(eta_ - scaled_loss_.null_eta(stride()));
    return progress.settled < 2 || depth + scaled_loss_.offset_range() >= kVisibleDepth;
  }

  // Where the exact test has no answer, that of the Newton steps stands.
  Indices separating_columns(const Progress& progress) {
    Indices slots;
    Indices columns;
    Index spares = kMostSpares;
    for (const Index slot : working_set_.members) {
      const Variable& v = working_set_[slot];
      if (std::isfinite(v.unit.bounds.high) && std::isfinite(v.unit.bounds.low)) continue;
      if (v.coef == 0 && spares-- <= 0) continue;
      slots.push_back(slot);
      columns.push_back(v.column);
    }
    if (std::exchange(tested_, columns) != columns) {
      verdict_ = find_separating(working_set_, slots, scaled_loss_);
      for (Index i = 0; verdict_ && i < length(*verdict_); ++i)
        (*verdict_)[i] = working_set_[(*verdict_)[i]].column;
    }
    return verdict_.value_or(progress.is_flat ? columns : Indices());
  }

  Index stride() const { return eta_.size() / scaled_loss_.classes(); }

  Solution finish(Solution solution) {
    solution.intercept = scaled_loss_.means(eta_);
    solution.log_hazard = scaled_loss_.loss().log_hazard();
    while (!history_.empty() && history_.back().lambda <= solution.lambda) {
      history_.pop_back();
    }
    history_.push_back({solution.lambda, eta_});
    if (length(history_) > 2) history_.pop_front();
    return solution;
  }

  QuadraticModel& model_;
  ScaledLoss& scaled_loss_;
  Vector eta_;  // of the working set's coefficients
  double loss_ = 0;
  std::deque<PastSolution> history_;
  Indices tested_;  // the columns of the last test of separation
  std::optional<Indices> verdict_;
  double wasted_ = 0;  // time spent on extra steps since the Hessian was taken
};

}  // namespace pcd::detail
