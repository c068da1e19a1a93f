// The duality gap at an Anchor, from the sums of its one pass.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "pcd/blocks/anchor.hpp"

namespace pcd::detail {

// With residuals r and curvatures h, the dual point is s (r - h m), where m is the change of the
// predictor in a Newton step on the intercept and the unpenalised columns. That makes it orthogonal
// to those, and it is within the loss's domain while |m| <= 1. The loss's share of the gap there is
// a Kullback-Leibler divergence, which is at most the chi-squared one, the sum of
// h ((1 - s) r / h + s m)^2. It is also convex in s, and at s = 0 it is the loss.
class DualPoint {
 public:
  DualPoint(const Anchor& anchor, double lambda, Runtime& runtime)
      : anchor_(anchor),
        lambda_(lambda),
        gradient_(anchor.gradient),
        error_(Vector::Zero(gradient_.size())) {
    const Expansion& at = anchor.at;
    reach_ = anchor.problem.rows.centred ? std::abs(at.all.mean(gradient_.size())) : 0;
    energy_ = at.all.weight * square(reach_);
    step_unpenalized(runtime);
  }

  Certificate certify() const { return measure(GapKind::bound); }

  // As if the unpenalised columns were optimal, and the point within the domain.
  Certificate estimate() const { return measure(GapKind::estimate); }

 private:
  // Columns that are dependent but for their own rounding leave this many times a gradient's.
  static constexpr double kDependentNoise = 32;

  // The places in the working set of the unpenalised columns that no bound holds back, less those
  // that depend on others, and the factor of their Hessian.
  Indices factor_unpenalized(InverseFactor& factor) const {
    const Indices& working = anchor_.working;
    Indices places;
    Vector scales = Vector::Ones(padded(length(working)));
    for (Index a = 0; a < length(working); ++a) {
      const Index j = working[a];
      const Penalty penalty = anchor_.penalty(j, lambda_);
      const double coef = anchor_.point.coef[j];
      const bool is_held =
          !penalty.is_smooth_at(coef) && penalty.violation(coef, gradient_[j]) == 0;
      if (!anchor_.is_free(j, lambda_) || is_held) continue;
      places.push_back(a);
      Block border = Block::Zero(padded(length(places)), 1);
      for (Index i = 0; i < length(places); ++i) border(i) = anchor_.hessian(places[i], a);
      scales[length(places) - 1] = anchor_.hessian(a, a);
      if (factor.append(border, scales.head(border.rows())).empty()) places.pop_back();
    }
    return places;
  }

  void step_unpenalized(Runtime& runtime) {
    InverseFactor factor(runtime);
    const Indices places = factor_unpenalized(factor);
    if (places.empty()) return;
    const Indices& working = anchor_.working;
    Vector slope = Vector::Zero(padded(length(places)));
    for (Index i = 0; i < length(places); ++i) slope[i] = gradient_[working[places[i]]];
    const Vector step = factor.solve(slope);
    const double energy = (std::max)(step.dot(slope), 0.0);
    energy_ += energy;
    // Outside the working set, Cauchy and Schwarz bound the change of a gradient.
    for (const Index j : anchor_.usable) error_[j] = std::sqrt(anchor_.curvature(j) * energy);
    for (Index a = 0; a < length(working); ++a) {
      error_[working[a]] = 0;
      for (Index i = 0; i < length(places); ++i) {
        gradient_[working[a]] -= anchor_.hessian(places[i], a) * step[i];
      }
    }
    // A column has unit length under the weights, which bounds its entries.
    const Rows& rows = anchor_.problem.rows;
    const double largest = anchor_.problem.likelihood->inverse_root().maxCoeff();
    for (Index i = 0; i < length(places); ++i) {
      const ColumnStats& column = anchor_.problem.design->stats[working[places[i]]];
      const double drift = rows.centred ? anchor_.at.working.mean(places[i]) - column.centre() : 0;
      reach_ += std::abs(step[i]) * (largest + std::abs(drift) / column.norm);
    }
  }

  // The least and the greatest that it may be. One within rounding of optimal counts as optimal.
  std::pair<double, double> gradient_range(Index j, const Penalty& penalty) const {
    const double noise = anchor_.noise() * (anchor_.is_free(j, lambda_) ? kDependentNoise : 1);
    const auto rounded = [&](double gradient) {
      const double optimal = penalty.subgradients(anchor_.point.coef[j]).clamp(gradient);
      return std::abs(gradient - optimal) <= noise ? optimal : gradient;
    };
    return {rounded(gradient_[j] - error_[j]), rounded(gradient_[j] + error_[j])};
  }

  // The two scales are those of certify(pool).
  Certificate measure(GapKind kind) const {
    Indices counted;
    double finite = 1;
    double tighter = 1;
    for (const Index j : anchor_.usable) {
      if (kind == GapKind::estimate && anchor_.is_free(j, lambda_)) continue;
      counted.push_back(j);
      const Penalty penalty = anchor_.penalty(j, lambda_);
      const auto [low, high] = gradient_range(j, penalty);
      for (const double g : {low, high}) {
        const double s = penalty.inward_scale(anchor_.point.coef[j], g);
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
    result.loss = anchor_.at.loss;
    result.objective = anchor_.objective(lambda_);
    result.floor = 1e-6 * anchor_.problem.null_loss();
    double excess = (std::min)(energy_ + square(1 - s) * (anchor_.pearson() - energy_),
                               s * energy_ + (1 - s) * result.loss);
    if (kind == GapKind::bound && !(reach_ <= 1)) excess = kInfinity;
    for (const Index j : counted) {
      const Penalty penalty = anchor_.penalty(j, lambda_);
      const double coef = anchor_.point.coef[j];
      const auto [low, high] = gradient_range(j, penalty);
      excess += (std::max)(penalty.fenchel_gap(coef, s * low), penalty.fenchel_gap(coef, s * high));
    }
    result.excess = excess < result.objective ? (std::max)(excess, 0.0) : result.objective;
    return result;
  }

  const Anchor& anchor_;
  double lambda_;
  Vector gradient_;    // at r - h m
  Vector error_;       // how far each may be from that
  double energy_ = 0;  // the sum of h m^2
  double reach_ = 0;   // a bound on |m|
};

}  // namespace pcd::detail
