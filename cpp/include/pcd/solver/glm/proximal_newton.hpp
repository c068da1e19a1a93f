// Any smooth loss at one lambda: expand it to second order, solve that least-squares model, repeat.
//
// The model's residual at its own optimum meets the constraints of the true dual problem, wherever
// the loss was expanded and whatever the Hessian was. The gap there is of second order in the
// model's error. So the expansion point can be a guess from the last solutions, and the Hessian and
// its factor stale.
//
// Far from the optimum, an exact solution of the model is wasted, and can lie very far off. Where
// that would take sweeps, the model is "rough": it has more curvature, and is solved loosely. A
// pure ridge needs none of that.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/solver/glm/quadratic_model.hpp"
#include "pcd/solver/glm/separation_monitor.hpp"
#include "pcd/solver/glm/sparse_sweeps.hpp"
#include "pcd/solver/lasso/subproblem.hpp"

namespace pcd::detail {

class ProximalNewton final : public Subproblem {
 public:
  // `model` are the working set's columns.
  ProximalNewton(WorkingSet& set, QuadraticModel& model, ScaledLoss& loss, double l1_ratio)
      : set_(set),
        model_(model),
        loss_(loss),
        sweeps_(model.has_cheap_updates() ? std::make_unique<SparseSweeps>(set, model.products())
                                          : nullptr),
        lasso_(set, {l1_ratio, kFinestResolution, kHessianUpkeep, sweeps_.get()}),
        monitor_(set, loss) {}

  void resume(double lambda, const Solution& earlier) override {
    locate();
    lasso_.resume(lambda, earlier);
  }

  Vector dual() override {
    locate();
    expand(eta_, false, true);
    return model_.dual_of(set_.residual);
  }

  NullModel null_model() const override { return loss_.null_model(); }

  bool is_sweeping() const override { return lasso_.is_sweeping(); }

  Solution solve(double lambda, double tol, Index max_rounds) override {
    const double from = lasso_.lambda();
    double trend = lasso_.move_to(lambda);
    if (loss_.null_loss() == 0) return solve_exact_fit(lambda);
    // Without a penalty there may be no minimiser, which only true Newton steps reveal.
    const bool is_strict = lambda == 0;
    Vector point =
        first_expansion_point(trend > 0 && !is_strict ? extrapolate(from, lambda) : eta_, tol);
    StallDetector stall;
    monitor_.restart();
    bool wants_hessian = false;
    double last_excess = kInfinity;
    double inner_tol = is_strict ? (std::min)(tol, kFinestTol) : kModelTolShare * tol;
    double error = lambda < kRoughLambdaStep * from ? 1 : 0;  // of the last model, as a gap
    for (Index rounds = 0, models = 0;; trend = 0, point = eta_, ++models) {
      const bool is_rough = set_.strength.l1 > 0 && lasso_.is_sweeping() &&
                            models < kMostRoughModels && error > (std::max)(tol, kRoughError);
      expand(point, trend > 0, is_strict || wants_hessian, is_rough);
      const Start start{coefficients_by_slot(), penalty()};
      Solution solution = solve_model(trend, inner_tol, max_rounds - rounds, is_rough ? error : 0);
      const bool has_moved = solution.iterations > 0;
      // Rows that are fitted very badly make the true gap larger than the model's at one point.
      if (!is_rough && (!has_moved || (solution.converged && stall.is_idle())))
        inner_tol /= kTightening;
      solution.iterations = rounds += (std::max)(solution.iterations, Index{1});
      const double model_excess = solution.certificate.excess;
      const Vector step = certify_step(solution, tol);
      error = has_moved ? model_error(solution.certificate, model_excess) : 0;
      const bool has_fallen = take_step(solution, start, step, tol);

      const Certificate& certificate = solution.certificate;
      stall.record(certificate.objective, certificate.excess);
      solution.converged = certificate.gap() <= tol;
      const auto gain = [&] { return model_.quadratic_form(step); };
      const bool is_done =
          is_strict ? monitor_.has_settled(solution, step, gain) : solution.converged;
      if (is_done || rounds >= max_rounds || stall.is_stuck()) {
        if (is_strict) solution.separating = monitor_.separating_columns(eta_);
        return finish(std::move(solution));
      }
      const double excess = certificate.excess < certificate.objective ? certificate.excess : 0;
      wants_hessian = !has_fallen || excess == 0 || excess > kStaleHessianRate * last_excess;
      last_excess = excess;
      wasted_ += step_cost();
    }
  }

 private:
  // Where a step began.
  struct Start {
    Vector coefs;  // by slot
    double penalty;
  };

  struct PastSolution {
    double lambda;
    Vector eta;
  };

  Index stride() const { return eta_.size() / loss_.classes(); }

  // Finds eta at the working set's point. One worse than the null model is no place to start from.
  void locate() {
    eta_ = model_.eta_of(set_.residual);
    value_ = loss_.evaluate(eta_);
    if (!(value_ <= loss_.null_loss() * (1 + kLossRounding) + loss_.rounding())) start_afresh();
  }

  void start_afresh() {
    eta_ = loss_.null_eta(stride());
    value_ = loss_.evaluate(eta_);
    model_.reweigh();
    model_.move_expansion_point(eta_, value_);
    lasso_.drop_factor();
    set_.assign({});
  }

  Solution solve_exact_fit(double lambda) {
    start_afresh();
    return finish({lambda, {}, {}, 0, true, Vector::Zero(eta_.size())});
  }

  // A guess of eta at `lambda`, on the line in log lambda through the last two solutions.
  Vector extrapolate(double from, double lambda) const {
    if (history_.size() < 2 || history_[1].lambda != from) return eta_;
    const double factor = std::log(lambda / from) / std::log(history_[0].lambda / from);
    if (!(std::abs(factor) < kLongestExtrapolation)) return eta_;
    return eta_ + factor * (history_[0].eta - eta_);
  }

  // Over a short enough move, the expansion that certified the last solution is as good.
  Vector first_expansion_point(Vector guess, double tol) {
    if (loss_.quadratic_form_bound(guess - eta_) <= kShortMove * tol * value_) return eta_;
    loss_.expand(guess);
    return guess;
  }

  // Sets up the model at `point`, where the loss was last expanded.
  void expand(const Vector& point, bool keeps_predicted, bool needs_hessian,
              bool is_rough = false) {
    // A stale Hessian is replaced once the extra steps have cost as much as that would.
    const double k = real(lasso_.factor_size());
    const double cost = set_.columns().total_cost(set_.active);
    if (needs_hessian || wasted_ >= ActiveSetNewton::factoring_cost(k, cost) || k == 0) {
      model_.reweigh(is_rough ? kRoughCurvaturePerResidual : kLeastCurvaturePerResidual);
      lasso_.drop_factor();
      wasted_ = 0;
      ++set_.context().counts.hessians;
    }
    model_.move_expansion_point(point, value_);
    set_.residual = model_.state_of(eta_);
    if (keeps_predicted) {
      set_.update_likely_correlations();
    } else {
      set_.update_correlations();
    }
    ++set_.context().counts.expansions;
  }

  // `error` is that which is expected of a rough model, and otherwise 0.
  Solution solve_model(double trend, double tol, Index max_rounds, double error) {
    if (error == 0)
      return lasso_.converge(trend, tol, (std::min)(max_rounds, kMostRoundsOnOneModel));
    ++set_.context().counts.rough_models;
    return lasso_.converge(trend, (std::max)(tol, (std::min)(kRoughTol, error)),
                           (std::min)(max_rounds, kRoughRounds));
  }

  // The part of the true gap that solving the model further would not remove.
  static double model_error(const Certificate& certificate, double model_excess) {
    return certificate.gap() < 1 ? (certificate.excess - model_excess) / certificate.scale() : 1;
  }

  double step_cost() const {
    return kProductsPerStep * set_.columns().total_cost(set_.members) +
           kLossCostPerRow * real(eta_.size()) + set_.context().tuning.step_overhead;
  }

  double penalty() const {
    double total = 0;
    for (const Index slot : set_.active) total += set_.penalty(slot).value(set_[slot].coef);
    return total;
  }

  Vector coefficients_by_slot() const {
    Vector result = Vector::Zero(set_.capacity());
    for (const Index slot : set_.active) result[slot] = set_[slot].coef;
    return result;
  }

  // Sheds the rounding errors of the steps that led to eta, and keeps its intercepts.
  void recompute(Vector& eta) const {
    Vector exact = Vector::Zero(eta.size());
    std::vector<double> coefs;
    coefs.reserve(set_.members.size());
    for (const Index slot : set_.members) coefs.push_back(set_[slot].coef);
    set_.plain().add(set_.members, coefs.data(), exact);
    if (loss_.has_intercept()) exact += loss_.constant_eta(loss_.means(eta - exact), stride());
    eta = std::move(exact);
  }

  // Turns the model's certificate into that of the true loss. Returns the change in eta.
  Vector certify_step(Solution& solution, double tol) {
    Vector eta = model_.eta_of(set_.residual);
    solution.residual = model_.dual_of(set_.residual);
    Certificate& certificate = solution.certificate;
    const double slack =
        kEtaDrift * (std::min)(tol, kLoosestReportedError) * (std::max)(value_, certificate.floor);
    if (set_.drift() * set_.response_norm() > slack) recompute(eta);
    certificate.loss = loss_.evaluate(eta);
    certificate.objective = certificate.loss + penalty();
    const double excess =
        certificate.excess + loss_.fenchel_gap(solution.residual, certificate.dual_factor);
    Vector step = eta - eta_;
    const bool is_proof = excess < certificate.objective && step.norm() <= kLongestProvingStep;
    certificate.excess = is_proof ? excess : certificate.objective;
    certificate.drop_rounding();
    if (!(certificate.objective < kInfinity)) certificate.excess = certificate.objective = kHuge;
    return step;
  }

  // Returns whether the whole step lowered the objective.
  bool take_step(Solution& solution, const Start& start, const Vector& step, double tol) {
    const Certificate& certificate = solution.certificate;
    const double ceiling = value_ + start.penalty + loss_.rounding();
    const bool has_fallen =
        certificate.objective <= ceiling + kNegligibleRise * tol * certificate.floor;
    if (has_fallen || certificate.gap() <= tol) {
      eta_ += step;
      value_ = certificate.loss;
    } else {
      backtrack(solution, start, step, ceiling);
    }
    return has_fallen;
  }

  // Takes only part of the step. The lower bound that the whole step proved still stands.
  void backtrack(Solution& solution, const Start& start, const Vector& step, double ceiling) {
    ++set_.context().counts.backtracks;
    const double t =
        loss_.backtrack(eta_, step, penalty() - start.penalty, ceiling - start.penalty);
    for (const Index slot : set_.members) {
      Variable& v = set_[slot];
      const double before = start.coefs[slot];
      v.coef = t > 0 ? v.unit.bounds.clamp(before + t * (v.coef - before)) : before;
    }
    if (t > 0) eta_ += t * step;
    recompute(eta_);
    value_ = loss_.evaluate(eta_);
    expand(eta_, false, true);
    Certificate& certificate = solution.certificate;
    const double least = certificate.lower_bound();
    certificate.loss = value_;
    certificate.objective = value_ + penalty();
    certificate.excess = (std::max)(certificate.objective - least, 0.0);
    if (least <= 0) solution.residual = model_.dual_of(set_.residual);
    solution.coefficients = lasso_.record();
  }

  Solution finish(Solution solution) {
    solution.intercept = loss_.means(eta_);
    solution.log_hazard = loss_.loss().log_hazard();
    while (!history_.empty() && history_.back().lambda <= solution.lambda) history_.pop_back();
    history_.push_back({solution.lambda, eta_});
    if (history_.size() > 2) history_.erase(history_.begin());
    return solution;
  }

  WorkingSet& set_;
  QuadraticModel& model_;
  ScaledLoss& loss_;
  std::unique_ptr<Sweeps> sweeps_;  // null unless the columns are sparse
  LassoSubproblem lasso_;
  SeparationMonitor monitor_;
  Vector eta_;                         // at the working set's coefficients
  double value_ = 0;                   // of the loss there
  std::vector<PastSolution> history_;  // the last two, by descending lambda
  double wasted_ = 0;                  // time spent on extra steps since the Hessian was taken
};

}  // namespace pcd::detail
