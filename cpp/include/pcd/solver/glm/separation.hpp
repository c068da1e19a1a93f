// Whether the loss falls for ever along some direction of the coefficients, so that it has no
// minimiser.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/linalg/inverse_factor.hpp"
#include "pcd/solver/glm/scaled_loss.hpp"
#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

// The linear map A from a direction of some coefficients, and then of the intercepts, to the
// margins by which it keeps to the loss's recession cone. Directions are padded.
class Margins {
 public:
  Margins(const Columns& plain, const Indices& slots, const ScaledLoss& scaled_loss)
      : plain_(plain),
        slots_(slots),
        scaled_loss_(scaled_loss),
        cone_(scaled_loss.loss().recession_cone()),
        stride_(plain.response().size() / scaled_loss.classes()) {}

  Index count() const { return length(cone_); }
  Index width() const {
    return length(slots_) + (scaled_loss_.has_intercept() ? scaled_loss_.classes() : 0);
  }

  Vector of(const Vector& direction) const {
    Indices moving;
    std::vector<double> factors;
    for (Index j = 0; j < length(slots_); ++j) {
      if (direction[j] == 0) continue;
      moving.push_back(slots_[j]);
      factors.push_back(direction[j]);
    }
    Vector state = Vector::Zero(plain_.response().size());
    plain_.add(moving, factors.data(), state);
    Vector predictor = Vector::Zero(1 + rows() * scaled_loss_.classes());  // kNowhere comes first
    for (Index c = 0; c < scaled_loss_.classes(); ++c) {
      const double intercept = scaled_loss_.has_intercept() ? direction[length(slots_) + c] : 0;
      predictor.segment(1 + c * rows(), rows()) =
          state.segment(c * stride_, rows()).array() * scaled_loss_.inverse_root().array() +
          intercept;
    }
    Vector margins(count());
    for (Index m = 0; m < count(); ++m) {
      margins[m] = predictor[1 + cone_[m].higher] - predictor[1 + cone_[m].lower];
    }
    return margins;
  }

  // A' weights.
  MatrixXd transposed(const MatrixXd& weights) const {
    MatrixXd states = MatrixXd::Zero(plain_.response().size(), weights.cols());
    MatrixXd out = MatrixXd::Zero(padded(width()), weights.cols());
    for (Index w = 0; w < weights.cols(); ++w) {
      Vector sums = Vector::Zero(1 + rows() * scaled_loss_.classes());
      for (Index m = 0; m < count(); ++m) {
        sums[1 + cone_[m].higher] += weights(m, w);
        sums[1 + cone_[m].lower] -= weights(m, w);
      }
      for (Index c = 0; c < scaled_loss_.classes(); ++c) {
        const auto own = sums.segment(1 + c * rows(), rows());
        states.col(w).segment(c * stride_, rows()) = own.cwiseProduct(scaled_loss_.inverse_root());
        if (scaled_loss_.has_intercept()) out(length(slots_) + c, w) = own.sum();
      }
    }
    out.topRows(length(slots_)) = plain_.products(slots_, states).topRows(length(slots_));
    return out;
  }

 private:
  Index rows() const { return scaled_loss_.rows(); }

  const Columns& plain_;
  const Indices& slots_;
  const ScaledLoss& scaled_loss_;
  std::vector<Ordering> cone_;
  Index stride_;
};

// Projects the vector of ones onto the cone of margins A u >= 0, by the active-set method of Lawson
// and Hanson. If any margins are positive, their sum is at least their norm, so the projection has
// a norm of at least 1. Otherwise it is 0. No delicate threshold lies between.
class SeparationTest {
 public:
  // No slot has two finite bounds.
  SeparationTest(const WorkingSet& working_set, const Indices& slots, const ScaledLoss& scaled_loss)
      : context_(working_set.context()),
        margins_(working_set.columns().plain(), slots, scaled_loss),
        scales_(Vector::Ones(padded(margins_.width()))),
        ranges_(scales_),
        signs_(Vector::Zero(scales_.size())),
        metric_(context_),
        factor_(context_) {
    for (Index j = 0; j < length(slots); ++j) {
      const Interval& bounds = working_set[slots[j]].unit.bounds;
      signs_[j] = std::isfinite(bounds.low) ? 1 : std::isfinite(bounds.high) ? -1 : 0;
    }
    ++context_.counts.separation_tests;
  }

  // Each variable's part in a direction that separates, in units of the predictor. It is empty if
  // none does, and nothing if rounding has hidden the answer.
  std::optional<Vector> run() && {
    if (margins_.count() == 0) return Vector();
    if (!factorize_metric()) return std::nullopt;
    direction_ = metric_.solve(margins_.transposed(MatrixXd::Ones(margins_.count(), 1)));
    Indices tolerated;  // constraints that depend on the active ones, as far as rounding can tell
    for (Index round = 0; round < kRoundsPerVariable * margins_.width(); ++round) {
      context_.poll();
      Vector slack(margins_.count() + signs_.size());
      slack << margins_.of(direction_), bound_weights().cwiseProduct(direction_);
      const double norm = std::sqrt(slack.head(margins_.count()).squaredNorm() +
                                    kRidge * scales_.dot(direction_.cwiseAbs2()));
      if (norm < kVanished) return Vector();
      for (const Index m : tolerated) slack[m] = 0;
      for (const Constraint& constraint : active_) slack[constraint.index] = 0;
      Index worst = 0;
      if (slack.minCoeff(&worst) >= -kRounding * norm) {
        return direction_.cwiseAbs().cwiseProduct(ranges_);
      }
      if (activate(worst)) {
        tolerated.clear();
        descend();
      } else {
        tolerated.push_back(worst);
      }
    }
    return std::nullopt;
  }

 private:
  // Makes the metric definite. A combination of unit columns that is shorter than its root is seen
  // in proportion to its length, and so down to a length of kVanished times that.
  static constexpr double kRidge = 1e-10;
  static constexpr double kVanished = 1e-3;
  static constexpr double kRounding = 1e-9;        // of a margin, as a share of their norm
  static constexpr double kFinerPivots = 1e-2;     // descend() corrects for an inexact factor
  static constexpr Index kRoundsPerVariable = 50;  // two or three are usual

  struct Constraint {
    Index index;  // among the margins, and then the bounds
    Vector normal;
    Vector move;  // the normal under the inverse metric
    double multiplier;
  };

  Vector bound_weights() const { return signs_.cwiseProduct(scales_.cwiseSqrt()); }

  // A'A, with the ridge.
  bool factorize_metric() {
    for (Index first = 0; first < margins_.width(); first += InverseFactor::kMostVectors) {
      const Index count = (std::min)(InverseFactor::kMostVectors, margins_.width() - first);
      MatrixXd images(margins_.count(), count);
      for (Index c = 0; c < count; ++c) {
        images.col(c) = margins_.of(Vector::Unit(scales_.size(), first + c));
        scales_[first + c] = (std::max)(images.col(c).squaredNorm(), real(margins_.count()));
        ranges_[first + c] = images.col(c).cwiseAbs().maxCoeff();
      }
      MatrixXd border = margins_.transposed(images);
      for (Index c = 0; c < count; ++c) border(first + c, c) += kRidge * scales_[first + c];
      if (length(metric_.append(border, scales_)) < count) return false;
      context_.poll();
    }
    return true;
  }

  bool activate(Index index) {
    const Index bound = index - margins_.count();
    Vector normal = Vector::Zero(scales_.size());
    if (bound < 0) {
      normal = margins_.transposed(Vector::Unit(margins_.count(), index));
    } else {
      normal[bound] = bound_weights()[bound];
    }
    Vector move = metric_.solve(normal);
    active_.push_back({index, std::move(normal), std::move(move), 0});
    MatrixXd border = MatrixXd::Zero(padded(length(active_)), 1);
    Vector diagonal = Vector::Ones(border.rows());
    for (Index a = 0; a < length(active_); ++a) {
      border(a) = active_[a].normal.dot(active_.back().move);
      diagonal[a] = kFinerPivots * active_[a].normal.dot(active_[a].move);
    }
    if (!factor_.append(border, diagonal).empty()) return true;
    active_.pop_back();
    return false;
  }

  // Takes the active margins to zero, and releases each whose multiplier gets there first.
  void descend() {
    while (!active_.empty()) {
      Vector deficit = Vector::Zero(padded(length(active_)));
      for (Index a = 0; a < length(active_); ++a) deficit[a] = -active_[a].normal.dot(direction_);
      const Vector step = factor_.solve(deficit);
      std::pair<double, Index> first{1, -1};
      for (Index a = 0; a < length(active_); ++a) {
        if (step[a] < 0) first = (std::min)(first, {active_[a].multiplier / -step[a], a});
      }
      const auto [fraction, blocking] = first;
      for (Index a = 0; a < length(active_); ++a) {
        active_[a].multiplier = (std::max)(active_[a].multiplier + fraction * step[a], 0.0);
        direction_ += fraction * step[a] * active_[a].move;
      }
      if (blocking < 0) return;
      factor_.remove({blocking});
      active_.erase(active_.begin() + blocking);
    }
  }

  Context& context_;
  Margins margins_;
  Vector scales_;  // about the diagonal of A'A
  Vector ranges_;  // each variable's largest effect on a margin
  Vector signs_;   // the only way that its bounds let it go for ever, or 0 for either
  InverseFactor metric_;
  Vector direction_;
  std::vector<Constraint> active_;
  InverseFactor factor_;  // of their normals' products under the inverse metric
};

// Those of the slots whose parts are at least `share` of the largest.
inline Indices leading_slots(const Indices& slots, const Vector& parts, double share) {
  Indices leading;
  if (parts.size() == 0 || slots.empty()) return leading;
  const double least = share * parts.head(length(slots)).maxCoeff();
  for (Index j = 0; j < length(slots); ++j) {
    if (parts[j] >= least) leading.push_back(slots[j]);
  }
  return leading;
}

// Which of the slots separate: none, or as few as can easily be found. Nothing, if it is not known.
inline std::optional<Indices> find_separating(const WorkingSet& working_set, const Indices& slots,
                                              const ScaledLoss& scaled_loss) {
  constexpr double kNoticeable = 1e-4;  // a smaller part is rounding error
  constexpr double kLeading = 0.2;      // and one under this is seldom needed
  if (slots.empty()) return Indices();
  if (real(length(slots)) > working_set.context().tuning.most_to_separate) return std::nullopt;
  const std::optional<Vector> parts = SeparationTest(working_set, slots, scaled_loss).run();
  if (!parts) return std::nullopt;
  Indices all = leading_slots(slots, *parts, kNoticeable);
  Indices leading = leading_slots(slots, *parts, kLeading);
  if (leading.size() == all.size()) return all;
  const bool suffice =
      SeparationTest(working_set, leading, scaled_loss).run().value_or(Vector()).size() > 0;
  return suffice ? leading : all;
}

}  // namespace pcd::detail
