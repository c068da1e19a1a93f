// Proximal Newton for a tall X, on several lambdas at once. Each has a lane, and takes its step on
// the Gram matrix. One pass over X then tries all the steps.
#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/solver/lasso/subproblem.hpp"
#include "pcd/solver/tall/gram_model.hpp"
#include "pcd/solver/tall/lane.hpp"

namespace pcd::detail {

class GramNewton {
 public:
  // Takes each lane that has finished, proven or not, and returns whether to go on.
  using Report = std::function<bool(const Lane&)>;

  GramNewton(std::unique_ptr<Passes> passes, const Penalties& penalties, const ScaledLoss& loss,
             double l1_ratio, Context& context)
      : passes_(std::move(passes)),
        plan_(passes_->gram().plan()),
        penalties_(penalties),
        loss_(loss),
        set_(passes_->release_gram(), penalties, context),
        model_(set_, *passes_, penalties.size(), loss, l1_ratio),
        lasso_(set_, {l1_ratio, kGramResolution, kHessianUpkeep}) {}

  // `mean` is that of the predictor. A start that is worse than the null model gives way to it.
  void start_from(const Coefficients& start, double mean) {
    const Vector model = model_.model_of(start, mean);
    PointPointer point = model_.evaluate(0, model, true)[0];
    const bool is_sound = point->correlation.allFinite() &&
                          point->loss <= loss_.null_loss() * (1 + kLossRounding) + loss_.rounding();
    if (!is_sound && !start.columns.empty()) return start_from({}, loss_.null_intercept()[0]);
    solved_ = {point};
    reweigh(point);
  }

  // Fits the unpenalised columns alone. Call it first, or not at all.
  Lane fit_unpenalized() {
    admit(penalties_.unpenalized());
    Lane result(0, kFinestTol);
    walk({0}, kFinestTol, kMostAuxiliaryRounds, [&](const Lane& lane) {
      result = lane;
      return true;
    });
    return result;
  }

  // The columns that show a lane without a penalty to have no minimiser, as far as steps can tell.
  // They have kept moving, or one long step has left all of their rows with no curvature.
  Indices separating_columns(const Lane& lane) const {
    if (lane.lambda > 0) return {};
    const double least =
        lane.seems_separated()
            ? kLeadingStride * lane.stride.head(penalties_.size()).cwiseAbs().maxCoeff()
            : kInfinity;
    Indices columns;
    for (const Index slot : set_.members) {
      const Variable& v = set_[slot];
      const auto is_endless = [&](double way) {
        return way != 0 && std::isinf(v.unit.bounds.end_towards(way));
      };
      const bool is_moving = least < kInfinity && std::abs(lane.stride[v.column]) > least &&
                             is_endless(lane.stride[v.column]);
      const bool is_flat = set_.columns().curvature(slot) <= kFlatGain * loss_.loss().unit() &&
                           is_endless(lane.point->model[v.column]);
      if (is_moving || is_flat) columns.push_back(v.column);
    }
    std::sort(columns.begin(), columns.end());
    return columns;
  }

  // Of each column, after one more step of that fit. The first lambda will take the same step.
  Vector correlations() {
    Lane lane(0, kFinestTol);
    propose(lane, {solved_.back()}, {solved_.back()}, true);
    set_.admit(outsiders());
    set_.update_correlations();
    Vector result = Vector::Zero(penalties_.size());
    for (const Index slot : set_.members) {
      const Variable& v = set_[slot];
      if (std::abs(v.correlation) > kDependentNoise * set_.noise())
        result[v.column] = v.correlation;
    }
    return result;
  }

  // At descending lambdas. The point so far is taken for the solution at `from`.
  void solve(double from, const std::vector<double>& lambdas, const SolverOptions& options,
             const Report& report) {
    admit(outsiders());
    PathPoint start = *solved_.back();
    start.lambda = from;
    start.violation.setZero();
    solved_ = {std::make_shared<const PathPoint>(std::move(start))};
    walk(lambdas, options.tol, options.max_iter, report);
  }

 private:
  Indices outsiders() const {
    Indices columns;
    for (Index j = 0; j < penalties_.size(); ++j) {
      if (penalties_.is_usable(j) && !set_.holds(j)) columns.push_back(j);
    }
    return columns;
  }

  void admit(const Indices& columns) {
    if (solved_.empty()) start_from({}, loss_.null_intercept()[0]);
    set_.admit(columns);
    model_.expand({solved_.back()}, {solved_.back()});
    lasso_.resume(kInfinity, {});
  }

  void walk(const std::vector<double>& lambdas, double tol, Index max_rounds,
            const Report& report) {
    tol_ = tol;
    max_rounds_ = max_rounds;
    for (Index done = 0; done < length(lambdas); ++done) {
      while (lanes_.empty() || !lanes_[0].is_finished(tol_, max_rounds_)) {
        open_lanes(lambdas, done + length(lanes_));
        advance();
      }
      const Lane lane = std::move(lanes_[0]);
      lanes_.pop_front();
      solved_.push_back(lane.point);
      if (length(solved_) > plan_.lanes) solved_.pop_front();
      if (!report(lane)) return;
    }
  }

  // For the lambdas from `next` on, as far as the last points can foresee them.
  void open_lanes(const std::vector<double>& lambdas, Index next) {
    if (lanes_.empty()) lanes_.emplace_back(lambdas[next++], tol_);
    if (lanes_[0].needs_own_hessian()) {
      lanes_.erase(lanes_.begin() + 1, lanes_.end());
      return;
    }
    const double lowest = lanes_.back().lambda * std::exp(-reach_);
    Index busy = 0;
    for (const Lane& lane : lanes_) busy += Index{!lane.is_finished(tol_, max_rounds_)};
    for (; busy < plan_.lanes && next < length(lambdas) && lambdas[next] > lowest; ++busy)
      lanes_.emplace_back(lambdas[next++], tol_);
  }

  // `known` are the points that have been reached, by descending lambda.
  Origin origin_for(const Lane& lane, const std::vector<PointPointer>& known) const {
    if (lane.steps > 0) {
      if (lane.lambda == 0 || lane.point->model == anchor_->model) return {lane.point};
      return Origin{lane.point, std::find(known.begin(), known.end(), lane.point)[-1]}.corrected();
    }
    const PointPointer& latest = known.back();
    if (lane.lambda == 0) return {latest};
    // The line goes at least half as far back as the new lanes go ahead.
    const double back = latest->lambda + (latest->lambda - lanes_.back().lambda) / 2;
    auto earlier = known.end() - 1;
    while (earlier != known.begin() && (*earlier)->lambda < back) --earlier;
    return Origin::beyond(lane.lambda, latest, *earlier).corrected();
  }

  // One step in each unfinished lane, with one pass.
  void advance() {
    std::vector<PointPointer> known(solved_.begin(), solved_.end());
    std::vector<Lane*> moving;
    std::vector<NewtonStep> steps;
    Index guesses = 0;  // first steps, which come last
    for (Lane& lane : lanes_) {
      if (lane.steps > 0) known.push_back(lane.point);
      if (lane.is_finished(tol_, max_rounds_)) continue;
      const Origin origin = origin_for(lane, known);
      // The last two guesses know more of the support than the origin does.
      const Origin guide =
          guesses < 2 ? origin : Origin::beyond(lane.lambda, steps.back().end, steps.end()[-2].end);
      const bool is_hopeful = guesses < hopeful_ || max_rounds_ <= kMostRoundsOnOneModel;
      steps.push_back(propose(lane, origin, guide, is_hopeful));
      moving.push_back(&lane);
      guesses += Index{lane.steps == 0};
    }
    const bool is_due =
        lanes_[0].needs_own_hessian() || kHessianForesight * wasted_ >= model_.steps_per_hessian();
    model_.evaluate(steps, is_due);

    Index lucky = 0;              // guesses that are proven
    Index lagging = 0;            // later steps that are not
    std::optional<Index> failed;  // the first step that raised the objective
    for (Index i = 0; i < length(steps); ++i) {
      Lane& lane = *moving[i];
      const Certificate& certificate = steps[i].certificate;
      const bool is_proven = certificate.proves(tol_);
      const double start = model_.objective(lane.lambda, *steps[i].origin.latest);
      if (!is_proven && !(certificate.objective <= start * (1 + kSumRounding) + loss_.rounding())) {
        failed = failed.value_or(i);
        if (lane.steps == 0) break;
        continue;
      }
      lucky += Index{lane.steps == 0 && is_proven};
      lagging += Index{lane.steps > 0 && !is_proven};
      lane.take(steps[i], start, tol_, steps[i].origin.latest->model == anchor_->model);
    }
    if (guesses > 0) hopeful_ = 1 + kHopefulGrowth * lucky;
    // Longer extrapolations save passes and cost steps. They are kept in balance.
    const bool is_cheap = !failed && real(lagging) < plan_.reading_cost;
    reach_ = std::clamp(is_cheap ? reach_ * kReachGrowth : reach_ / kReachGrowth, kLeastReach,
                        kMostReach);
    wasted_ += real(lagging) * (1 + plan_.reading_cost / real(length(steps)));
    if (failed) return retreat(*moving[*failed], steps[*failed], *failed == 0);
    if (is_due) reweigh(steps.back().end);
  }

  // With no hope of a proof, a rough solution of the model will do.
  NewtonStep propose(Lane& lane, const Origin& origin, const Origin& guide, bool is_hopeful) {
    lasso_.move_to(lane.lambda);
    model_.expand(origin, guide);
    const Solution solution =
        lasso_.converge(0, is_hopeful ? lane.inner_tol : (std::max)(tol_, kGuessTol),
                        (std::min)(max_rounds_ - lane.rounds, kMostRoundsOnOneModel));
    if (is_hopeful && (solution.iterations == 0 || (solution.converged && lane.stall.is_idle())))
      lane.inner_tol /= kTightening;
    lane.rounds += (std::max)(solution.iterations, Index{1});
    return {origin, model_.end_from(origin, lane.lambda), is_hopeful,
            solution.certificate.dual_factor};
  }

  // After a step that raised the objective, the Hessian is taken where it began. If it was from
  // there already, the first lane takes a part of the step. A later guess is given up.
  void retreat(Lane& lane, const NewtonStep& step, bool is_first) {
    ++set_.context().counts.backtracks;
    PointPointer point = step.origin.latest;
    if (is_first && (lane.steps == 0 || point->model == anchor_->model)) {
      point = model_.evaluate(lane.lambda, model_.shorten(step)->model, true)[0];
      lane.arrive(point, model_.no_proof(lane.lambda, *point));
    } else {
      model_.evaluate(point->lambda, point->model, true);
    }
    while (lanes_.back().steps == 0) lanes_.pop_back();
    reweigh(point);
  }

  void reweigh(const PointPointer& anchor) {
    anchor_ = anchor;
    passes_->reweigh();
    lasso_.drop_factor();
    wasted_ = 0;
    ++set_.context().counts.hessians;
  }

  std::unique_ptr<Passes> passes_;
  ExpansionGram::PassPlan plan_;
  const Penalties& penalties_;
  const ScaledLoss& loss_;
  WorkingSet set_;
  GramModel model_;
  LassoSubproblem lasso_;
  double tol_ = 0;
  Index max_rounds_ = 0;
  std::deque<PointPointer> solved_;  // the last few solutions
  std::deque<Lane> lanes_;           // for the lambdas to come
  PointPointer anchor_;              // of the Hessian
  Index hopeful_ = 1;                // how many guesses try for a proof
  double reach_ = kFirstReach;       // of new lanes beyond the last, in log lambda
  double wasted_ = 0;                // extra steps since the Hessian was taken
};

}  // namespace pcd::detail
