// The duality gap at an ExpansionPoint, from the sums of its one pass.
#pragma once

#include <algorithm>
#include <cmath>

#include "pcd/base/tolerances.hpp"
#include "pcd/linalg/inverse_factor.hpp"
#include "pcd/out_of_core/expansion_point.hpp"
#include "pcd/solver/duality_gap.hpp"

namespace pcd::detail {

// With residuals r and curvatures h, the dual point is s (r - h m), where m is the change of the
// predictor in a Newton step on the intercept and the unpenalised columns. That makes it orthogonal
// to those, and it is within the loss's domain while |m| <= 1. The loss's share of the gap there is
// a Kullback-Leibler divergence, which is at most the chi-squared one, the sum of
// h ((1 - s) r / h + s m)^2. It is also convex in s, and at s = 0 it is the loss.
class DualPoint {
 public:
  DualPoint(const ExpansionPoint& expansion, double lambda, Context& context)
      : expansion_(expansion),
        lambda_(lambda),
        correlation_(expansion.correlation),
        error_(Vector::Zero(correlation_.size())) {
    const Expansion& at = expansion.at;
    max_change_ = expansion.problem.rows.centred ? std::abs(at.all.mean(correlation_.size())) : 0;
    quadratic_form_ = at.all.weight * square(max_change_);
    step_unpenalized(context);
  }

  Certificate certify() const { return measure(GapKind::bound); }

  // As if the unpenalised columns were optimal, and the point within the domain.
  Certificate estimate() const { return measure(GapKind::estimate); }

 private:
  // The places in the working set of the unpenalised columns that no bound holds back, less those
  // that depend on others, and the factor of their Hessian.
  Indices factor_unpenalized(InverseFactor& factor) const {
    const Indices& working = expansion_.working;
    Indices places;
    Vector scales = Vector::Ones(padded(length(working)));
    for (Index a = 0; a < length(working); ++a) {
      const Index j = working[a];
      const Penalty penalty = expansion_.penalty(j, lambda_);
      const double coef = expansion_.point.coef[j];
      const bool is_held =
          !penalty.is_smooth_at(coef) && penalty.violation(coef, correlation_[j]) == 0;
      if (!expansion_.is_free(j, lambda_) || is_held) continue;
      places.push_back(a);
      MatrixXd border = MatrixXd::Zero(padded(length(places)), 1);
      for (Index i = 0; i < length(places); ++i) border(i) = expansion_.hessian(places[i], a);
      scales[length(places) - 1] = expansion_.hessian(a, a);
      if (factor.append(border, scales.head(border.rows())).empty()) places.pop_back();
    }
    return places;
  }

  void step_unpenalized(Context& context) {
    InverseFactor factor(context);
    const Indices places = factor_unpenalized(factor);
    if (places.empty()) return;
    const Indices& working = expansion_.working;
    Vector slope = Vector::Zero(padded(length(places)));
    for (Index i = 0; i < length(places); ++i) slope[i] = correlation_[working[places[i]]];
    const Vector step = factor.solve(slope);
    const double quadratic_form = (std::max)(step.dot(slope), 0.0);
    quadratic_form_ += quadratic_form;
    // Outside the working set, Cauchy and Schwarz bound the change of a correlation.
    for (const Index j : expansion_.usable)
      error_[j] = std::sqrt(expansion_.curvature(j) * quadratic_form);
    for (Index a = 0; a < length(working); ++a) {
      error_[working[a]] = 0;
      for (Index i = 0; i < length(places); ++i) {
        correlation_[working[a]] -= expansion_.hessian(places[i], a) * step[i];
      }
    }
    // A column has unit length under the weights, which bounds its entries.
    const Rows& rows = expansion_.problem.rows;
    const double largest = expansion_.problem.scaled_loss->inverse_root().maxCoeff();
    for (Index i = 0; i < length(places); ++i) {
      const ColumnStats& column = expansion_.problem.design->stats[working[places[i]]];
      const double drift =
          rows.centred ? expansion_.at.working.mean(places[i]) - column.centre() : 0;
      max_change_ += std::abs(step[i]) * (largest + std::abs(drift) / column.norm);
    }
  }

  Certificate measure(GapKind kind) const {
    Certificate result = Certificate::trivial(expansion_.at.loss, expansion_.objective(lambda_),
                                              expansion_.problem.null_loss());
    result.kind = kind;
    if (kind == GapKind::bound && !(max_change_ <= 1)) return result;
    const auto for_each = [&](const auto& visit) {
      for (const Index j : expansion_.usable) {
        const bool is_free = expansion_.is_free(j, lambda_);
        if (kind == GapKind::estimate && is_free) continue;
        const Penalty penalty = expansion_.penalty(j, lambda_);
        const double coef = expansion_.point.coef[j];
        const double noise = expansion_.noise() * (is_free ? kDependentNoise : 1);
        visit(penalty, coef, penalty.snap(coef, correlation_[j] - error_[j], noise),
              penalty.snap(coef, correlation_[j] + error_[j], noise));
      }
    };
    bound_excess(result, for_each, [&](double s) {
      return (std::min)(quadratic_form_ + square(1 - s) * (expansion_.pearson() - quadratic_form_),
                        s * quadratic_form_ + (1 - s) * result.loss);
    });
    return result;
  }

  const ExpansionPoint& expansion_;
  double lambda_;
  Vector correlation_;         // at r - h m
  Vector error_;               // how far each may be from that
  double quadratic_form_ = 0;  // the sum of h m^2
  double max_change_ = 0;      // a bound on |m|
};

}  // namespace pcd::detail
