// The other families: expand the loss, solve that least-squares problem, certify, repeat.
#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/solver/curved_columns.hpp"
#include "pcd/solver/pool_solver.hpp"
#include "pcd/solver/separation.hpp"

namespace pcd::detail {

// The model's residual at its own optimum meets the constraints of the true dual problem, whatever
// the anchor and the Hessian were. The gap there is of second order in the model's error. So the
// anchor can be a guess from the last few solutions, and the Hessian and its factor can be stale.
class ProximalNewton final : public PoolSolver {
 public:
  // With no minimiser, steps can crawl on for as long as they are allowed. Dozens are usual.
  static constexpr Index kMostRoundsIfSeparated = 500;

  // `model` are the pool's columns.
  ProximalNewton(Pool& pool, CurvedColumns& model, Likelihood& likelihood, double l1_ratio)
      : PoolSolver(pool, l1_ratio, Newton::kFinestResolution),
        model_(model),
        likelihood_(likelihood) {}

  void resume(double lambda, const Solution& earlier) override {
    locate();
    PoolSolver::resume(lambda, earlier);
  }

  Vector dual() override {
    locate();
    expand(fit_, false, true);
    return model_.dual_of(pool_.residual);
  }

  Solution solve(double lambda, double tol, Index max_rounds) override {
    const double from = lambda_;
    double trend = arrive(lambda);
    if (likelihood_.null_loss() == 0) return solve_exact_fit(lambda);
    // Without a penalty there may be no minimiser, which only true Newton steps reveal.
    const bool is_strict = lambda == 0;
    Vector anchor = trend > 0 && !is_strict ? extrapolate(from, lambda) : fit_;
    // Over a short enough move, the expansion that certified the last solution is as good.
    if (likelihood_.energy_bound(anchor - fit_) <= 10 * tol * loss_) {
      anchor = fit_;
    } else {
      likelihood_.expand(anchor);
    }
    StallDetector stall;
    Progress progress;
    double inner_tol = is_strict ? (std::min)(tol, 1e-14) : 0.7 * tol;
    for (Index rounds = 0;; trend = 0, anchor = fit_) {
      expand(anchor, trend > 0, is_strict || progress.wants_hessian);
      const Vector before = coefficients_by_slot();
      const double penalty_before = penalty();
      Solution solution =
          converge(trend, inner_tol, (std::min)(max_rounds - rounds, kMostRoundsOnOneModel));
      // Rows that are fitted very badly make the true gap larger than the model's at one point.
      if (solution.iterations == 0 || (solution.converged && stall.is_idle())) inner_tol /= 10;
      solution.iterations = rounds += (std::max)(solution.iterations, Index{1});
      const Vector step = certify_step(solution, tol);
      Certificate& certificate = solution.certificate;
      const double ceiling = loss_ + penalty_before + likelihood_.rounding();
      const bool has_fallen = certificate.objective <= ceiling + 0.01 * tol * certificate.floor;
      if (has_fallen || certificate.gap() <= tol) {
        fit_ += step;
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
  // The dual point is feasible to the step's rounding error, which the fit then multiplies.
  static constexpr double kLongestProvingStep = 1e3;

  struct Progress {
    double excess = kInfinity;
    bool wants_hessian = false;
    Index settled = 0;     // steps in a row that were short and certified
    bool is_flat = false;  // some step was long and gained nothing
  };

  struct Milestone {
    double lambda;
    Vector fit;
  };

  // Finds the fit of the pool's point. One worse than no features at all is no place to start from.
  void locate() {
    fit_ = model_.fit_of(pool_.residual);
    loss_ = likelihood_.evaluate(fit_);
    if (!(loss_ <= likelihood_.null_loss() * (1 + 1e-9) + likelihood_.rounding())) start_afresh();
  }

  void start_afresh() {
    fit_ = likelihood_.null_fit(stride());
    loss_ = likelihood_.evaluate(fit_);
    model_.reweigh();
    model_.move_anchor(fit_, loss_);
    newton_.reset();
    pool_.assign({});
  }

  Solution solve_exact_fit(double lambda) {
    start_afresh();
    return finish({lambda, {}, {}, 0, true, Vector::Zero(fit_.size())});
  }

  // The fit at `lambda`, from those before it: a polynomial in log lambda.
  Vector extrapolate(double from, double lambda) const {
    const Index count = length(milestones_);
    if (count < 2 || milestones_.back().lambda != from) return fit_;
    Vector guess = fit_;
    for (Index a = 0; a + 1 < count; ++a) {
      double factor = 1;
      for (Index b = 0; b < count; ++b) {
        if (b == a) continue;
        const double other = milestones_[b].lambda;
        factor *= std::log(lambda / other) / std::log(milestones_[a].lambda / other);
      }
      if (!(std::abs(factor) < 10)) return fit_;
      guess += factor * (milestones_[a].fit - fit_);
    }
    return guess;
  }

  // Anchors the model at the likelihood's last fit.
  void expand(const Vector& anchor, bool keeps_outlooks, bool needs_hessian) {
    // A stale Hessian is replaced once the extra steps have cost as much as that would.
    const double k = real(newton_.size());
    const double cost = pool_.columns().total_cost(pool_.live);
    if (needs_hessian || wasted_ >= Newton::factoring_cost(k, cost) || k == 0) {
      model_.reweigh();
      newton_.reset();
      wasted_ = 0;
      ++pool_.runtime().counts.hessians;
    }
    model_.move_anchor(anchor, loss_);
    pool_.residual = model_.state_of(fit_);
    pool_.update_gradients(keeps_outlooks);
    ++pool_.runtime().counts.expansions;
  }

  double step_cost() const {
    return 3 * pool_.columns().total_cost(pool_.members) + 60 * real(fit_.size()) +
           pool_.runtime().tuning.step_overhead;
  }

  double penalty() const {
    double total = 0;
    for (const Index slot : pool_.live) total += pool_.penalty(slot).value(pool_[slot].coef);
    return total;
  }

  Vector coefficients_by_slot() const {
    Vector result = Vector::Zero(pool_.capacity());
    for (const Index slot : pool_.live) result[slot] = pool_[slot].coef;
    return result;
  }

  // Sheds the rounding errors of the steps that led to the pool's fit, and keeps its intercepts.
  void recompute(Vector& fit) const {
    Vector exact = Vector::Zero(fit.size());
    std::vector<double> coefs;
    for (const Index slot : pool_.members) coefs.push_back(pool_[slot].coef);
    model_.plain().add(pool_.members, coefs.data(), exact);
    if (likelihood_.has_intercept()) {
      exact += likelihood_.constant_fit(likelihood_.means(fit - exact), stride());
    }
    fit = std::move(exact);
  }

  // Turns the model's certificate into that of the true loss. Returns the change in the fit.
  Vector certify_step(Solution& solution, double tol) {
    Vector fit = model_.fit_of(pool_.residual);
    solution.residual = model_.dual_of(pool_.residual);
    Certificate& certificate = solution.certificate;
    const double slack = 1e-3 * (std::min)(tol, 1e-6) * (std::max)(loss_, certificate.floor);
    if (pool_.drift() * pool_.response_norm() > slack) recompute(fit);
    certificate.loss = likelihood_.evaluate(fit);
    certificate.objective = certificate.loss + penalty();
    const double excess =
        certificate.excess + likelihood_.fenchel_gap(solution.residual, certificate.dual_factor);
    Vector step = fit - fit_;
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
    ++pool_.runtime().counts.backtracks;
    const double t =
        likelihood_.backtrack(fit_, step, penalty() - penalty_before, ceiling - penalty_before);
    for (const Index slot : pool_.members) {
      Variable& v = pool_[slot];
      v.coef =
          t > 0 ? v.unit.bounds.clamp(before[slot] + t * (v.coef - before[slot])) : before[slot];
    }
    if (t > 0) fit_ += t * step;
    recompute(fit_);
    loss_ = likelihood_.evaluate(fit_);
    expand(fit_, false, true);
    Certificate& certificate = solution.certificate;
    const double least = certificate.lower_bound();
    certificate.loss = loss_;
    certificate.objective = loss_ + penalty();
    certificate.excess = (std::max)(certificate.objective - least, 0.0);
    if (least <= 0) solution.residual = model_.dual_of(pool_.residual);
    solution.coefficients = latest_ = pool_.coefficients();
  }

  // Near a minimiser Newton steps vanish. With none, they stay long while their gain vanishes.
  bool has_settled(Solution& solution, const Vector& step, Progress& progress) {
    const bool is_long = likelihood_.reach(step) > kLongStep;
    progress.settled = solution.converged && !is_long ? progress.settled + 1 : 0;
    const double size = (std::max)(likelihood_.null_loss(), pool_.response_norm());
    if (progress.settled == 2) return true;
    if (!is_long || model_.energy(step) > kFlatGain * size) {
      return solution.iterations >= kMostRoundsIfSeparated && !separating_columns(progress).empty();
    }
    progress.is_flat = true;
    return solution.converged || !separating_columns(progress).empty();
  }

  // Short steps prove that a minimiser exists, unless rounding has hidden some rows from them.
  bool may_be_separated(const Progress& progress) const {
    const double depth = likelihood_.reach(fit_ - likelihood_.null_fit(stride()));
    return progress.settled < 2 || depth + likelihood_.offset_range() >= kVisibleDepth;
  }

  // Where the exact test has no answer, that of the Newton steps stands.
  Indices separating_columns(const Progress& progress) {
    Indices slots;
    Indices columns;
    Index spares = kMostSpares;
    for (const Index slot : pool_.members) {
      const Variable& v = pool_[slot];
      if (std::isfinite(v.unit.bounds.high) && std::isfinite(v.unit.bounds.low)) continue;
      if (v.coef == 0 && spares-- <= 0) continue;
      slots.push_back(slot);
      columns.push_back(v.column);
    }
    if (std::exchange(tested_, columns) != columns) {
      verdict_ = find_separating(pool_, slots, likelihood_);
      for (Index i = 0; verdict_ && i < length(*verdict_); ++i)
        (*verdict_)[i] = pool_[(*verdict_)[i]].column;
    }
    return verdict_.value_or(progress.is_flat ? columns : Indices());
  }

  Index stride() const { return fit_.size() / likelihood_.classes(); }

  Solution finish(Solution solution) {
    solution.intercept = likelihood_.means(fit_);
    solution.log_hazard = likelihood_.loss().log_hazard();
    while (!milestones_.empty() && milestones_.back().lambda <= solution.lambda) {
      milestones_.pop_back();
    }
    milestones_.push_back({solution.lambda, fit_});
    if (length(milestones_) > 2) milestones_.pop_front();
    return solution;
  }

  CurvedColumns& model_;
  Likelihood& likelihood_;
  Vector fit_;  // of the pool's coefficients
  double loss_ = 0;
  std::deque<Milestone> milestones_;
  Indices tested_;  // the columns of the last test of separation
  std::optional<Indices> verdict_;
  double wasted_ = 0;  // time spent on extra steps since the Hessian was taken
};

}  // namespace pcd::detail
