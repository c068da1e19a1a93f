// Proximal Newton for a tall X and a diagonal Hessian. Each quadratic model is solved on its Gram
// matrix, so a step reads X only twice: for the predictor, and for the correlations.
//
// As in ProximalNewton, the model's residual at its optimum is the dual point. Its correlations are
// taken from X itself, so the proof owes nothing to the Gram matrix, which may be stale. What it
// cannot prove it leaves unconverged, for the driver to go back to ProximalNewton.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/solver/glm/scaled_loss.hpp"
#include "pcd/solver/lasso/subproblem.hpp"

namespace pcd::detail {

class GramNewton final : public Subproblem {
 public:
  // `gram` are the working set's columns, of which there are `features`.
  GramNewton(WorkingSet& set, WeightedGram& gram, Index features, ScaledLoss& loss, double l1_ratio)
      : set_(set),
        gram_(gram),
        features_(features),
        loss_(loss),
        lasso_(set, {l1_ratio, kGramResolution, kHessianUpkeep}) {}

  void resume(double lambda, const Solution& /*earlier*/) override {
    if (!current_ || current_->coef != coefficients()) locate();
    earlier_ = current_;
    expand(*current_, 0);
    lasso_.resume(lambda, {});
  }

  Vector dual() override { return set_.residual; }
  bool is_sweeping() const override { return lasso_.is_sweeping(); }
  NullModel null_model() const override { return loss_.null_model(); }

  Solution solve(double lambda, double tol, Index max_rounds) override {
    const bool is_new = lambda != lasso_.lambda();
    double trend = lasso_.move_to(lambda);
    if (lambda == 0) return uncertified(0);  // there may be no minimiser
    PointPointer before = is_new ? std::exchange(earlier_, current_) : current_;
    StallDetector stall;
    double last_excess = kInfinity;
    double inner_tol = kModelTolShare * tol;
    for (Index rounds = 0;; trend = 0, before = current_) {
      const double start_penalty = penalty(current_->coef);
      expand(*before, trend);
      Solution solution =
          lasso_.converge(trend, inner_tol, (std::min)(max_rounds - rounds, kMostRoundsOnOneModel));
      if (solution.iterations == 0 || (solution.converged && stall.is_idle()))
        inner_tol /= kTightening;
      solution.iterations = rounds += (std::max)(solution.iterations, Index{1});

      Certificate& certificate = solution.certificate;
      PointPointer next = step(std::move(before), trend, certificate);
      solution.converged = certificate.gap() <= tol && certificate.objective < kHuge;
      const double ceiling = current_->loss + start_penalty + loss_.rounding();
      const bool has_fallen = certificate.objective <= ceiling;
      if (has_fallen || solution.converged) {
        current_ = std::move(next);
      } else {
        backtrack(std::move(next), start_penalty);
        solution = uncertified(rounds);
      }
      stall.record(certificate.objective, certificate.excess);
      solution.intercept = loss_.means(current_->eta);
      if (solution.converged || rounds >= max_rounds || stall.is_slow()) return solution;
      if (has_fallen &&
          (certificate.excess > kStaleHessianRate * last_excess || ++wasted_ >= kStepsPerGram))
        reweigh();
      last_excess = certificate.excess;
    }
  }

 private:
  struct Point {
    Vector coef;
    double level;  // see WeightedGram::multiply
    Vector eta;
    double loss = 0;
    Vector residual{};
    Vector correlation{};  // with each column, and last with the intercept
  };

  using PointPointer = std::shared_ptr<const Point>;

  Vector coefficients() const {
    Vector coef = Vector::Zero(features_);
    for (const Index slot : set_.members) coef[set_[slot].column] = set_[slot].coef;
    return coef;
  }

  double penalty(const Vector& coef) const {
    double total = 0;
    for (const Index slot : set_.members)
      total += set_.penalty(slot).value(coef[set_[slot].column]);
    return total;
  }

  // Leaves the loss expanded there.
  Point evaluate(Vector coef, double level) {
    Vector eta = gram_.multiply(coef, level);
    Point point{std::move(coef), level, std::move(eta)};
    point.loss = loss_.evaluate(point.eta);
    point.residual = loss_.residual(loss_.rows());
    return point;
  }

  void settle_at(Point point) {
    point.correlation = gram_.correlate(point.residual, point.residual).row(0);
    current_ = std::make_shared<const Point>(std::move(point));
    for (const Index slot : set_.members) set_[slot].coef = current_->coef[set_[slot].column];
    reweigh();
  }

  // Goes to the working set's coefficients, unless they are worse than the null model.
  void locate() {
    Vector coef = coefficients();
    double level = loss_.null_intercept()[0];
    if (coef.any()) {
      Vector eta = gram_.multiply(coef, 0);
      const double mean = loss_.means(eta)[0];
      if (loss_.has_intercept())
        eta += loss_.constant_eta(Vector::Constant(1, level - mean), eta.size());
      if (loss_.fit_intercepts(eta) <= loss_.null_loss()) {
        level = loss_.has_intercept() ? loss_.means(eta)[0] - mean : 0;
      } else {
        coef.setZero();
      }
    }
    settle_at(evaluate(std::move(coef), level));
  }

  void reweigh() {
    curvature_ = Hessian(loss_.loss(), loss_.root(loss_.rows()), false).diagonal();
    gram_.reweigh(curvature_);
    lasso_.drop_factor();
    wasted_ = 0;
    ++set_.context().counts.hessians;
  }

  // The model's gradient is extrapolated from two solutions, with no pass of its own.
  template <class Field>
  Field ahead(const Point& before, double trend, Field Point::* field) const {
    return (*current_).*field + trend * ((*current_).*field - before.*field);
  }

  void expand(const Point& before, double trend) {
    const Vector correlation = ahead(before, trend, &Point::correlation);
    gram_.set_response(correlation.head(features_) - correlation[features_] * gram_.means(),
                       2 * current_->loss, ahead(before, trend, &Point::coef));
    set_.residual = gram_.state_at(current_->coef);
    set_.update_correlations(trend > 0);
    ++set_.context().counts.expansions;
  }

  // The point that the model has been solved for, and its certificate.
  PointPointer step(PointPointer before, double trend, Certificate& certificate) {
    const Vector coef = coefficients();
    double level = ahead(*before, trend, &Point::level);
    if (loss_.has_intercept()) {
      level += ahead(*before, trend, &Point::correlation)[features_] / gram_.weight() -
               gram_.means().dot(coef - ahead(*before, trend, &Point::coef));
    }
    Point next = evaluate(coef, level);
    const Point& now = *current_;
    const Vector dual =
        now.residual + trend * (now.residual - before->residual) -
        curvature_.cwiseProduct(next.eta - now.eta - trend * (now.eta - before->eta));
    before.reset();
    certificate = Certificate::trivial(next.loss, next.loss + penalty(coef), loss_.null_loss());
    if (certificate.objective < kInfinity && dual.allFinite()) {
      const Eigen::Array2Xd products = gram_.correlate(next.residual, dual);
      next.correlation = products.row(0);
      certify(dual, products.row(1), certificate);
    } else {
      certificate.excess = certificate.objective = kHuge;
    }
    return std::make_shared<const Point>(std::move(next));
  }

  void certify(const Vector& dual, const Vector& correlation, Certificate& certificate) {
    const double noise = set_.noise();
    if (loss_.has_intercept() && std::abs(correlation[features_]) > kDependentNoise * noise) return;
    const auto for_each = [&](const auto& visit) {
      for (const Index slot : set_.members) {
        const Variable& v = set_[slot];
        const Penalty own = set_.penalty(slot);
        const double error = v.unit.is_penalized() ? noise : kDependentNoise * noise;
        visit(own, v.coef, own.snap(v.coef, correlation[v.column], error));
      }
    };
    bound_excess(certificate, for_each, [&](double s) { return loss_.fenchel_gap(dual, s); });
  }

  void backtrack(PointPointer next, double start_penalty) {
    ++set_.context().counts.backtracks;
    const Point& now = *current_;
    const double t =
        loss_.backtrack(now.eta, next->eta - now.eta, penalty(next->coef) - start_penalty,
                        now.loss + loss_.rounding());
    Vector coef = now.coef;
    for (const Index slot : t > 0 ? set_.members : Indices()) {
      const Index j = set_[slot].column;
      coef[j] = set_[slot].unit.bounds.clamp(coef[j] + t * (next->coef[j] - coef[j]));
    }
    const double level = t > 0 ? now.level + t * (next->level - now.level) : now.level;
    next.reset();
    settle_at(evaluate(std::move(coef), level));
    expand(*current_, 0);
  }

  Solution uncertified(Index rounds) {
    const double objective = current_->loss + penalty(current_->coef);
    set_.update_correlations();
    return {lasso_.lambda(),
            lasso_.record(),
            Certificate::trivial(current_->loss, objective, loss_.null_loss()),
            rounds,
            false,
            set_.residual,
            loss_.means(current_->eta)};
  }

  WorkingSet& set_;
  WeightedGram& gram_;
  Index features_;
  ScaledLoss& loss_;
  LassoSubproblem lasso_;
  Vector curvature_;  // under which the Gram matrix was formed
  PointPointer current_;
  PointPointer earlier_;  // the solution at the lambda before that of `current_`
  Index wasted_ = 0;      // extra steps since then
};

}  // namespace pcd::detail
