// Quadratic models of a loss that is a sum over rows, on the Gram matrix of a tall X, and the
// passes over X that try their minimisers.
//
// As in ProximalNewton, the model's residual at its optimum is the dual point. Its correlations are
// taken from X itself, so the proof owes nothing to the Gram matrix, which may be stale.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/solver/duality_gap.hpp"
#include "pcd/solver/tall/passes.hpp"
#include "pcd/solver/tall/step.hpp"
#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

class GramModel {
 public:
  // The working set's columns are the Gram matrix of `passes`.
  GramModel(WorkingSet& set, Passes& passes, Index features, const ScaledLoss& loss,
            double l1_ratio)
      : set_(set),
        passes_(passes),
        gram_(passes.gram()),
        p_(features),
        loss_(loss),
        l1_ratio_(l1_ratio) {}

  double objective(double lambda, const PathPoint& point) const {
    const Lambda strength = Lambda::of(lambda, l1_ratio_);
    double total = point.loss;
    for (const Index slot : set_.members)
      total += set_[slot].unit.times(strength).value(point.model[set_[slot].column]);
    return total < kHuge && point.correlation.allFinite() ? total : kHuge;
  }

  Certificate no_proof(double lambda, const PathPoint& point) const {
    return Certificate::trivial(point.loss, objective(lambda, point), loss_.null_loss());
  }

  // The level is for the intercept alone, and makes the predictor's mean about `mean`.
  Vector model_of(const Coefficients& start, double mean) const {
    Vector model = Vector::Zero(p_ + 1);
    for (Index i = 0; i < length(start.columns); ++i) model[start.columns[i]] = start.values[i];
    if (loss_.has_intercept()) model[p_] = mean - gram_.means().dot(model.head(p_));
    return model;
  }

  // Makes the working set the model around `origin`, at the coefficients that `guide` predicts.
  void expand(const Origin& origin, const Origin& guide) {
    const Vector correlation = origin(&PathPoint::correlation);
    gram_.set_response(correlation.head(p_) - correlation[p_] * gram_.means(),
                       2 * origin.latest->loss, origin(&PathPoint::model).head(p_));
    const Vector guess = guide(&PathPoint::model);
    for (const Index slot : set_.members) {
      Variable& v = set_[slot];
      const double from = guide.latest->model[v.column];
      v.coef = from == 0 ? 0 : v.unit.piece(from, 0).clamp(guess[v.column]);
    }
    set_.residual = gram_.state_at(coefficients());
    set_.update_correlations();
  }

  // The working set's coefficients, and the level that the model finds best for them.
  PointPointer end_from(const Origin& origin, double lambda) const {
    Vector model = origin(&PathPoint::model);
    const Vector coef = coefficients();
    if (loss_.has_intercept()) {
      model[p_] += origin(&PathPoint::correlation)[p_] / gram_.weight() -
                   gram_.means().dot(coef - model.head(p_));
    }
    model.head(p_) = coef;
    return std::make_shared<const PathPoint>(PathPoint{lambda, std::move(model)});
  }

  // One pass, for the columns of `models`. It can prepare the Hessian at the last.
  std::vector<PointPointer> evaluate(double lambda, const MatrixXd& models, bool for_hessian) {
    const PassSums sums = run({models, models.cols(), {}, for_hessian});
    std::vector<PointPointer> points(models.cols());
    for (Index k = 0; k < models.cols(); ++k) points[k] = point_of(sums, k, lambda, models.col(k));
    return points;
  }

  // The same for the end of each step, with their proofs. The steps that try for one come first.
  void evaluate(std::vector<NewtonStep>& steps, bool for_hessian) {
    PassRequest request{{}, length(steps), {}, for_hessian};
    if (steps[0].end->lambda == 0)
      request.visible = kVisibleCurvature * (std::max)(loss_.loss().unit(), set_.response_norm());
    std::vector<PointPointer> points(steps.size());
    for (Index k = 0; k < length(steps); ++k) points[k] = steps[k].end;
    const auto place_of = [&](const PointPointer& origin) -> Index {
      if (std::count(points.begin(), points.end(), origin) == 0) points.push_back(origin);
      return std::find(points.begin(), points.end(), origin) - points.begin();
    };
    for (Index k = 0; k < length(steps) && steps[k].tries_proof; ++k) {
      const auto& [latest, earlier, trend] = steps[k].origin;
      request.duals.push_back({place_of(latest), place_of(earlier), trend, steps[k].dual_factor});
    }
    request.models.resize(p_ + 1, length(points));
    for (Index m = 0; m < length(points); ++m) request.models.col(m) = points[m]->model;

    const PassSums sums = run(request);
    for (Index k = 0; k < length(steps); ++k) {
      NewtonStep& step = steps[k];
      step.end = point_of(sums, k, step.end->lambda, step.end->model);
      step.certificate = no_proof(step.end->lambda, *step.end);
      if (step.tries_proof) certify(step, sums, request.points + k);
    }
  }

  // The best of several ever shorter parts of a step, or else its start. It takes one pass.
  PointPointer shorten(const NewtonStep& step) {
    const double lambda = step.end->lambda;
    PointPointer best = step.origin.latest;
    if (!step.end->model.allFinite()) return best;
    const Vector whole = step.end->model - best->model;
    // A very long step may be along nearly equal columns, where half of it would do, or into an
    // overflow. So it gets a second series of tries, from a safe length.
    const double safe = kLongestPassStep / whole.norm();
    MatrixXd models = best->model.replicate(1, safe < 1 ? 2 * kLine : kLine);
    double fraction = 1 / 2.0;
    for (Index m = 0; m < models.cols(); ++m, fraction /= kPassBacktrackFactor) {
      if (m == kLine) fraction = (std::min)(fraction, safe);
      models.col(m) += fraction * whole;
      for (const Index slot : set_.members) {
        double& coef = models(set_[slot].column, m);
        coef = set_[slot].unit.bounds.clamp(coef);
      }
    }
    for (const PointPointer& point : evaluate(lambda, models, false)) {
      if (objective(lambda, *point) < objective(lambda, *best)) best = point;
    }
    return best;
  }

  // The time of a new Hessian, in that of a step.
  double steps_per_hessian() const {
    const ExpansionGram::PassPlan plan = gram_.plan();
    const double solving = kSolveCostPerEntry * set_.columns().total_cost(set_.active);
    return plan.gram_cost /
           (kProductsPerLane * plan.product_cost + kLossCostPerLane + solving / real(loss_.rows()));
  }

 private:
  PassSums run(const PassRequest& request) {
    Counts& counts = set_.context().counts;
    counts.expansions += request.points;
    counts.probes += request.columns();
    return passes_.run(request);
  }

  Vector coefficients() const {
    Vector coef = Vector::Zero(p_);
    for (const Index slot : set_.members) coef[set_[slot].column] = set_[slot].coef;
    return coef;
  }

  PointPointer point_of(const PassSums& sums, Index k, double lambda, Vector model) const {
    const Vector correlation = sums.correlation(k);
    Vector violation = Vector::Zero(p_ + 1);
    if (loss_.has_intercept()) violation[p_] = correlation[p_];
    for (const Index slot : set_.members) {
      const Index j = set_[slot].column;
      const Penalty penalty = set_[slot].unit.times(Lambda::of(lambda, l1_ratio_));
      violation[j] = penalty.violation(model[j], correlation[j]);
    }
    return std::make_shared<const PathPoint>(PathPoint{
        lambda, std::move(model), correlation, violation, sums.value(k), sums.mean_predictor(k)});
  }

  void certify(NewtonStep& step, const PassSums& sums, Index dual) const {
    const PathPoint& point = *step.end;
    const Vector correlation = sums.correlation(dual);
    const double noise = set_.noise();
    // A residual is only as exact as its predictor, which matters for large counts.
    const double free_noise =
        kDependentNoise * noise + kSumRounding * gram_.weight() * point.model.norm();
    step.has_strained_rows = sums.has_strained_rows(dual);
    step.has_hidden_rows = sums.has_hidden_rows(dual);
    if (step.certificate.objective == kHuge || !correlation.allFinite()) return;
    if (loss_.has_intercept() && std::abs(correlation[p_]) > free_noise) return;
    const Lambda strength = Lambda::of(point.lambda, l1_ratio_);
    const auto for_each = [&](const auto& visit) {
      for (const Index slot : set_.members) {
        const Variable& v = set_[slot];
        const Penalty own = v.unit.times(strength);
        const double coef = point.model[v.column];
        const bool is_free = !v.unit.is_penalized() || point.lambda == 0;
        visit(own, coef, own.snap(coef, correlation[v.column], is_free ? free_noise : noise));
      }
    };
    // The loss's gap is convex in the dual point, and at zero it is at most the loss.
    bound_excess(step.certificate, for_each,
                 [&](double s) { return s * sums.value(dual) + (1 - s) * point.loss; });
  }

  WorkingSet& set_;
  Passes& passes_;
  ExpansionGram& gram_;
  Index p_;
  const ScaledLoss& loss_;
  double l1_ratio_;
};

}  // namespace pcd::detail
