// The duality gap at an ExpansionPoint, from the sums of its one pass.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "pcd/out_of_core/expansion_point.hpp"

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
  // Columns that are dependent but for their own rounding leave this many times a correlation's.
  static constexpr double kDependentNoise = 32;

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

  // The least and the greatest that it may be. One within rounding of optimal counts as optimal.
  std::pair<double, double> correlation_range(Index j, const Penalty& penalty) const {
    const double noise =
        expansion_.noise() * (expansion_.is_free(j, lambda_) ? kDependentNoise : 1);
    const auto rounded = [&](double correlation) {
      const double optimal = penalty.subgradients(expansion_.point.coef[j]).clamp(correlation);
      return std::abs(correlation - optimal) <= noise ? optimal : correlation;
    };
    return {rounded(correlation_[j] - error_[j]), rounded(correlation_[j] + error_[j])};
  }

  // The two scales are those of certify(pool).
  Certificate measure(GapKind kind) const {
    Indices counted;
    double finite = 1;
    double tighter = 1;
    for (const Index j : expansion_.usable) {
      if (kind == GapKind::estimate && expansion_.is_free(j, lambda_)) continue;
      counted.push_back(j);
      const Penalty penalty = expansion_.penalty(j, lambda_);
      const auto [low, high] = correlation_range(j, penalty);
      for (const double g : {low, high}) {
        const double s = penalty.inward_scale(expansion_.point.coef[j], g);
        tighter = (std::min)(tighter, s);
        if (std::isinf(penalty.minimizer(g, 0))) finite = (std::min)(finite, s);
      }
    }
    const Certificate first = measure(kind, counted, finite);
    const Certificate second = measure(kind, counted, tighter);
    return second.excess < first.excess ? second : first;
  }

  Certificate measure(GapKind kind, const Indices& counted, double s) const {
    Certificate result;
    result.kind = kind;
    result.loss = expansion_.at.loss;
    result.objective = expansion_.objective(lambda_);
    result.floor = 1e-6 * expansion_.problem.null_loss();
    double excess =
        (std::min)(quadratic_form_ + square(1 - s) * (expansion_.pearson() - quadratic_form_),
                   s * quadratic_form_ + (1 - s) * result.loss);
    if (kind == GapKind::bound && !(max_change_ <= 1)) excess = kInfinity;
    for (const Index j : counted) {
      const Penalty penalty = expansion_.penalty(j, lambda_);
      const double coef = expansion_.point.coef[j];
      const auto [low, high] = correlation_range(j, penalty);
      excess += (std::max)(penalty.fenchel_gap(coef, s * low), penalty.fenchel_gap(coef, s * high));
    }
    result.excess = excess < result.objective ? (std::max)(excess, 0.0) : result.objective;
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
