// Proximal Newton for a tall X, on several lambdas at once. Each has a lane, and takes its step on
// the Gram matrix. One pass over X then tries all the steps.
//
// What it cannot prove it leaves unconverged, for the driver to go back to ProximalNewton.
#pragma once

#include <algorithm>
#include <deque>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/solver/glm/gram_model.hpp"
#include "pcd/solver/lasso/subproblem.hpp"

namespace pcd::detail {

class GramNewton final : public Subproblem {
 public:
  // `gram` are the working set's columns, of which there are `features`.
  GramNewton(WorkingSet& set, WeightedGram& gram, Index features, ScaledLoss& loss, double l1_ratio)
      : set_(set),
        loss_(loss),
        model_(set, gram, features, loss, l1_ratio),
        lasso_(set, {l1_ratio, kGramResolution, kHessianUpkeep}),
        most_lanes_(gram.plan().lanes) {}

  void resume(double lambda, const Solution& /*earlier*/) override {
    lanes_.clear();
    if (solved_.empty() || !model_.is_at(*solved_.back()))
      solved_ = {reweigh_at(lambda, model_.starting_point())};
    model_.expand({solved_.back()}, {solved_.back()});
    lasso_.resume(lambda, {});
  }

  Vector dual() override { return set_.residual; }
  bool is_sweeping() const override { return lasso_.is_sweeping(); }
  NullModel null_model() const override { return loss_.null_model(); }

  void look_ahead(const double* lambdas, Index count, double /*tol*/) override {
    coming_.assign(lambdas, lambdas + (std::min)(count, most_lanes_));
  }

  Solution solve(double lambda, double tol, Index max_rounds) override {
    if (coming_.empty() || coming_[0] != lambda) coming_ = {lambda};
    const auto is_for = [](const Lane& lane, double at) { return lane.solution.lambda == at; };
    lanes_.erase(
        std::mismatch(lanes_.begin(), lanes_.end(), coming_.begin(), coming_.end(), is_for).first,
        lanes_.end());
    if (lambda == 0) return uncertified(0, *solved_.back(), 0);  // there may be no minimiser
    tol_ = tol;
    max_rounds_ = max_rounds;
    while (lanes_.empty() || !is_finished(lanes_[0])) advance();

    const PointPointer point = lanes_[0].origin.latest;
    Solution solution = std::move(lanes_[0].solution);
    solution.converged = solution.certificate.gap() <= tol;
    solution.intercept = Vector::Constant(1, point->mean);
    model_.move_to(point->model);
    lanes_.pop_front();
    coming_.clear();
    solved_.push_back(point);
    ++served_;
    if (length(solved_) > most_lanes_ + 1) solved_.pop_front();
    return solution;
  }

 private:
  using Origin = GramModel::Origin;
  using PointPointer = GramModel::PointPointer;
  using Step = GramModel::Step;

  struct Lane {
    Origin origin;  // of the next step. After the first, it is the solution's point.
    double inner_tol;
    Solution solution;
    Index steps = 0;
    StallDetector stall{};

    void arrive(const PointPointer& point) {
      origin = {point};
      ++steps;
      stall.record(solution.certificate.objective, solution.certificate.excess);
    }
  };

  bool is_finished(const Lane& lane) const {
    return lane.steps > 0 && (lane.solution.certificate.gap() <= tol_ ||
                              lane.solution.iterations >= max_rounds_ || lane.stall.is_slow());
  }

  // One step in each unfinished lane, with one pass.
  void advance() {
    const Index first_new = length(lanes_);
    open_lanes();
    std::vector<Lane*> moving;
    std::vector<Step> steps;
    Index proofs = 0;
    for (Index k = 0; k < length(lanes_); ++k) {
      Lane& lane = lanes_[k];
      if (is_finished(lane)) continue;
      // The last two first steps know more of the support than the origin does.
      const Origin guide =
          k < first_new + 2
              ? lane.origin
              : Origin::towards(lane.solution.lambda, steps.back().end, steps.end()[-2].end);
      const bool is_hopeful = k < first_new + hopeful_ || max_rounds_ <= kMostRoundsOnOneModel;
      proofs += Index{is_hopeful};
      steps.push_back(propose(lane, guide, is_hopeful));
      moving.push_back(&lane);
    }
    model_.evaluate(steps, proofs);

    Index lucky = 0;    // new lanes that are proven
    Index lagging = 0;  // old ones that are not
    for (Index i = 0; i < length(steps); ++i) {
      Lane& lane = *moving[i];
      const Certificate& certificate = steps[i].certificate;
      const bool is_proven = certificate.gap() <= tol_ && certificate.objective < kHuge;
      const double start = model_.objective(lane.solution.lambda, *lane.origin.latest);
      if (!is_proven && certificate.objective > start + loss_.rounding())
        return retreat(lane, steps[i]);
      lucky += Index{lane.steps == 0 && is_proven};
      lagging += Index{lane.steps > 0 && !is_proven};
      lane.solution.certificate = certificate;
      lane.arrive(steps[i].end);
    }
    if (length(lanes_) > first_new) hopeful_ = 1 + kHopefulGrowth * lucky;
    wasted_ += real(lagging) * (1 + kStepsPerReading / real(length(steps)));
    if (kHessianForesight * wasted_ >= model_.steps_per_hessian()) reweigh();
  }

  // For the lambdas to come, as far as the last points can foresee them.
  void open_lanes() {
    std::vector<PointPointer> known(solved_.begin(), solved_.end());
    for (const Lane& lane : lanes_) known.push_back(lane.origin.latest);
    const PointPointer latest = known.back();
    const Index first = length(lanes_);
    Index end = (std::max)(first, Index{1});
    // Lanes share a Hessian, so they span about half of the lambdas that one has been serving.
    const Index width = kLeastLanes + (std::max)(served_, served_before_) / 2;
    while (end < (std::min)(length(coming_), width) &&
           coming_[end] > kLongLambdaStep * (first > 0 ? latest->lambda : coming_[0]))
      ++end;
    const Index back = (std::min)(ceil_div(end - first, 2), length(known) - 1);
    for (Index k = first; k < end; ++k) {
      lanes_.push_back({Origin::towards(coming_[k], latest, known.end()[-1 - back]),
                        kModelTolShare * tol_,
                        {coming_[k], {}, {}, 0, false, {}}});
    }
  }

  // With no hope of a proof, a rough solution of the model will do.
  Step propose(Lane& lane, const Origin& guide, bool is_hopeful) {
    Solution& solution = lane.solution;
    const Index rounds = solution.iterations;
    lasso_.move_to(solution.lambda);
    model_.expand(lane.origin, guide);
    solution = lasso_.converge(0, is_hopeful ? lane.inner_tol : (std::max)(tol_, kGuessTol),
                               (std::min)(max_rounds_ - rounds, kMostRoundsOnOneModel));
    if (is_hopeful && (solution.iterations == 0 || (solution.converged && lane.stall.is_idle())))
      lane.inner_tol /= kTightening;
    solution.iterations = rounds + (std::max)(solution.iterations, Index{1});
    return model_.step_from(lane.origin, solution);
  }

  // After a step that raised the objective. The first lane takes a part of it. Any other is closed,
  // as are those beyond it.
  void retreat(Lane& lane, const Step& step) {
    ++set_.context().counts.backtracks;
    const bool is_first = &lane == &lanes_[0];
    while (&lanes_.back() != &lane) lanes_.pop_back();
    if (is_first) {
      const double lambda = lane.solution.lambda;
      const PointPointer point = reweigh_at(lambda, model_.shorten(step)->model);
      lane.solution = uncertified(lambda, *point, lane.solution.iterations);
      lane.arrive(point);
    } else {
      lanes_.pop_back();
      reweigh_at(0, lanes_.back().origin.latest->model);
    }
  }

  PointPointer reweigh_at(double lambda, const Vector& model) {
    PointPointer point = model_.evaluate(lambda, model)[0];
    reweigh();
    return point;
  }

  void reweigh() {
    model_.reweigh();
    lasso_.drop_factor();
    wasted_ = 0;
    served_before_ = std::exchange(served_, 0);
  }

  Solution uncertified(double lambda, const GramModel::Point& point, Index rounds) {
    model_.move_to(point.model);
    set_.update_correlations();
    return {lambda, set_.coefficients(), model_.no_proof(lambda, point), rounds,
            false,  set_.residual,       Vector::Constant(1, point.mean)};
  }

  WorkingSet& set_;
  ScaledLoss& loss_;
  GramModel model_;
  LassoSubproblem lasso_;
  Index most_lanes_;
  double tol_ = 0;
  Index max_rounds_ = 0;
  std::deque<PointPointer> solved_;  // the last few solutions
  std::vector<double> coming_;       // the lambdas to come, from the present one on
  std::deque<Lane> lanes_;           // for the first of those
  Index served_ = 0;                 // lambdas solved since the Hessian was taken
  Index served_before_ = 0;          // and under the one before
  Index hopeful_ = 1;                // how many new lanes try for a proof with their first step
  double wasted_ = 0;                // extra steps since the Hessian was taken
};

}  // namespace pcd::detail
