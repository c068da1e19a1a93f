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
#include "pcd/solver/glm/loss_pass.hpp"
#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

class GramModel {
 public:
  // Coefficients and a level, and what a pass has found there. See LossPass.
  struct Point {
    double lambda;  // that it was meant for
    Vector model;
    Vector correlation{};
    double loss = 0;
    double mean = 0;  // of the predictor
  };

  using PointPointer = std::shared_ptr<const Point>;

  // Where the loss is expanded. The gradient is extrapolated from two points, with no pass.
  struct Origin {
    PointPointer latest;
    PointPointer earlier = latest;
    double trend = 0;

    static Origin towards(double lambda, const PointPointer& latest, const PointPointer& earlier) {
      const double trend = (latest->lambda - lambda) / (earlier->lambda - latest->lambda);
      return trend > 0 && trend < kLongestTrend ? Origin{latest, earlier, trend} : Origin{latest};
    }

    Vector operator()(Vector Point::* field) const {
      return (*latest).*field + trend * ((*latest).*field - (*earlier).*field);
    }
  };

  // From an origin to the minimiser of the model there.
  struct Step {
    Origin origin;
    PointPointer end;
    double dual_factor;  // of the model's own certificate
    Certificate certificate{};
  };

  // `gram` are the working set's columns, of which there are `features`.
  GramModel(WorkingSet& set, WeightedGram& gram, Index features, ScaledLoss& loss, double l1_ratio)
      : set_(set), gram_(gram), p_(features), loss_(loss), l1_ratio_(l1_ratio) {}

  bool is_at(const Point& point) const { return point.model.head(p_) == coefficients(); }

  void move_to(const Vector& model) {
    for (const Index slot : set_.members) set_[slot].coef = model[set_[slot].column];
  }

  double objective(double lambda, const Point& point) const {
    const Lambda strength = Lambda::of(lambda, l1_ratio_);
    double total = point.loss;
    for (const Index slot : set_.members)
      total += set_[slot].unit.times(strength).value(point.model[set_[slot].column]);
    return total < kHuge && point.correlation.allFinite() ? total : kHuge;
  }

  Certificate no_proof(double lambda, const Point& point) const {
    return Certificate::trivial(point.loss, objective(lambda, point), loss_.null_loss());
  }

  // The working set's coefficients with their best level, unless the null model is better.
  Vector starting_point() {
    Vector model(p_ + 1);
    model << coefficients(), loss_.null_intercept()[0];
    if (!model.head(p_).any()) return model;
    evaluate(0, model);
    const double mean = loss_.means(eta_)[0];
    if (loss_.has_intercept())
      eta_ += loss_.constant_eta(Vector::Constant(1, model[p_] - mean), eta_.size());
    if (!(loss_.fit_intercepts(eta_) <= loss_.null_loss())) {
      model.head(p_).setZero();
    } else if (loss_.has_intercept()) {
      model[p_] += loss_.means(eta_)[0] - mean;
    }
    return model;
  }

  // Takes the Hessian at the last point of the last pass.
  void reweigh() {
    loss_.expand(eta_);
    curvature_ = Hessian(loss_.loss(), loss_.root(loss_.rows()), false).diagonal();
    gram_.reweigh(curvature_);
    ++set_.context().counts.hessians;
  }

  // Makes the working set the model around `origin`, at the coefficients that `guide` predicts.
  void expand(const Origin& origin, const Origin& guide) {
    const Vector correlation = origin(&Point::correlation);
    gram_.set_response(correlation.head(p_) - correlation[p_] * gram_.means(),
                       2 * origin.latest->loss, origin(&Point::model).head(p_));
    const Vector guess = guide(&Point::model);
    for (const Index slot : set_.members) {
      Variable& v = set_[slot];
      const double from = guide.latest->model[v.column];
      v.coef = from == 0 ? 0 : v.unit.piece(from, 0).clamp(guess[v.column]);
    }
    set_.residual = gram_.state_at(coefficients());
    set_.update_correlations();
  }

  // To the working set's coefficients, and the level that the model finds best for them.
  Step step_from(const Origin& origin, const Solution& solution) const {
    Vector model = origin(&Point::model);
    const Vector coef = coefficients();
    if (loss_.has_intercept()) {
      model[p_] += origin(&Point::correlation)[p_] / gram_.weight() -
                   gram_.means().dot(coef - model.head(p_));
    }
    model.head(p_) = coef;
    return {origin, std::make_shared<const Point>(Point{solution.lambda, std::move(model)}),
            solution.certificate.dual_factor};
  }

  // One pass, for the columns of `models`.
  std::vector<PointPointer> evaluate(double lambda, const MatrixXd& models) {
    const LossPass pass(gram_, loss_, {models, models.cols(), {}, curvature_, eta_},
                        set_.context());
    std::vector<PointPointer> points(models.cols());
    for (Index k = 0; k < models.cols(); ++k) points[k] = point_of(pass, k, lambda, models.col(k));
    return points;
  }

  // One pass, which evaluates the end of each step, and certifies the first `proofs` of them.
  void evaluate(std::vector<Step>& steps, Index proofs) {
    std::vector<PointPointer> points(steps.size());
    for (Index k = 0; k < length(steps); ++k) points[k] = steps[k].end;
    const auto place_of = [&](const PointPointer& origin) -> Index {
      if (std::count(points.begin(), points.end(), origin) == 0) points.push_back(origin);
      return std::find(points.begin(), points.end(), origin) - points.begin();
    };
    std::vector<LossPass::Dual> duals(proofs);
    for (Index k = 0; k < proofs; ++k) {
      const auto& [latest, earlier, trend] = steps[k].origin;
      duals[k] = {place_of(latest), place_of(earlier), trend, steps[k].dual_factor};
    }
    MatrixXd models(p_ + 1, length(points));
    for (Index m = 0; m < models.cols(); ++m) models.col(m) = points[m]->model;

    const LossPass pass(gram_, loss_, {models, length(steps), duals, curvature_, eta_},
                        set_.context());
    for (Index k = 0; k < length(steps); ++k) {
      Step& step = steps[k];
      step.end = point_of(pass, k, step.end->lambda, step.end->model);
      step.certificate = no_proof(step.end->lambda, *step.end);
      if (k < proofs) certify(step, pass.dual_correlation(k), pass.fenchel_gap(k));
    }
  }

  // The best of several ever shorter parts of a step, or else its start. It takes one pass.
  PointPointer shorten(const Step& step) {
    const double lambda = step.end->lambda;
    PointPointer best = step.origin.latest;
    if (!step.end->model.allFinite()) return best;
    MatrixXd models = best->model.replicate(1, kLine);
    for (Index m = 0; m < kLine; ++m) {
      models.col(m) +=
          std::pow(kPassBacktrackFactor, -real(m)) / 2 * (step.end->model - best->model);
      for (const Index slot : set_.members) {
        double& coef = models(set_[slot].column, m);
        coef = set_[slot].unit.bounds.clamp(coef);
      }
    }
    for (const PointPointer& point : evaluate(lambda, models)) {
      if (objective(lambda, *point) < objective(lambda, *best)) best = point;
    }
    return best;
  }

  // The time of `reweigh`, in that of a step.
  double steps_per_hessian() const {
    const WeightedGram::PassPlan plan = gram_.plan();
    const double solving = kSolveCostPerEntry * set_.columns().total_cost(set_.active);
    return plan.gram_cost /
           (kProductsPerLane * plan.product_cost + kLossCostPerLane + solving / real(loss_.rows()));
  }

 private:
  Vector coefficients() const {
    Vector coef = Vector::Zero(p_);
    for (const Index slot : set_.members) coef[set_[slot].column] = set_[slot].coef;
    return coef;
  }

  static PointPointer point_of(const LossPass& pass, Index k, double lambda, Vector model) {
    return std::make_shared<const Point>(
        Point{lambda, std::move(model), pass.correlation(k), pass.loss(k), pass.mean_predictor(k)});
  }

  void certify(Step& step, const Vector& correlation, double fenchel_gap) const {
    const Point& point = *step.end;
    const double noise = set_.noise();
    if (step.certificate.objective == kHuge || !correlation.allFinite()) return;
    if (loss_.has_intercept() && std::abs(correlation[p_]) > kDependentNoise * noise) return;
    const Lambda strength = Lambda::of(point.lambda, l1_ratio_);
    const auto for_each = [&](const auto& visit) {
      for (const Index slot : set_.members) {
        const Variable& v = set_[slot];
        const Penalty own = v.unit.times(strength);
        const double coef = point.model[v.column];
        const double error = v.unit.is_penalized() ? noise : kDependentNoise * noise;
        visit(own, coef, own.snap(coef, correlation[v.column], error));
      }
    };
    // The loss's gap is convex in the dual point, and at zero it is at most the loss.
    bound_excess(step.certificate, for_each,
                 [&](double s) { return s * fenchel_gap + (1 - s) * point.loss; });
  }

  WorkingSet& set_;
  WeightedGram& gram_;
  Index p_;
  ScaledLoss& loss_;
  double l1_ratio_;
  Vector curvature_;  // under which the Gram matrix was formed
  Vector eta_;        // at the last point of the last pass
};

}  // namespace pcd::detail
