// Whether the loss falls for ever along some direction of the coefficients, so that it has no
// minimiser.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/linalg/inverse_factor.hpp"
#include "pcd/linalg/ratio_test.hpp"
#include "pcd/solver/glm/margins.hpp"
#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

// Projects the vector of ones onto the cone of margins A u >= 0, by the active-set method of Lawson
// and Hanson. If any margins are positive, their sum is at least their norm, so the projection has
// a norm of at least 1. Otherwise it is 0. No delicate threshold lies between.
class SeparationTest {
 public:
  // No slot has two finite bounds.
  SeparationTest(const WorkingSet& set, const Indices& slots, const ScaledLoss& scaled_loss)
      : context_(set.context()),
        margins_(set.plain(), slots, scaled_loss),
        scales_(Vector::Ones(padded(margins_.width()))),
        ranges_(scales_),
        signs_(Vector::Zero(scales_.size())),
        metric_(context_),
        factor_(context_) {
    for (Index j = 0; j < length(slots); ++j) {
      const Interval& bounds = set[slots[j]].unit.bounds;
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
    for (Index round = 0; round < kSeparationRounds * margins_.width(); ++round) {
      context_.poll();
      Vector slack(margins_.count() + signs_.size());
      slack << margins_.of(direction_), bound_weights().cwiseProduct(direction_);
      const double norm = std::sqrt(slack.head(margins_.count()).squaredNorm() +
                                    kSeparationRidge * scales_.dot(direction_.cwiseAbs2()));
      if (norm < kVanishedMargins) return Vector();
      for (const Index m : tolerated) slack[m] = 0;
      for (const Constraint& constraint : active_) slack[constraint.index] = 0;
      Index worst = 0;
      if (slack.minCoeff(&worst) >= -kMarginRounding * norm) {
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
      for (Index c = 0; c < count; ++c)
        border(first + c, c) += kSeparationRidge * scales_[first + c];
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
      RatioTest test{1};
      for (Index a = 0; a < length(active_); ++a)
        test.add(a, step[a], {-active_[a].multiplier, kInfinity});
      const auto [fraction, blocking] = test;
      for (Index a = 0; a < length(active_); ++a) {
        active_[a].multiplier = (std::max)(active_[a].multiplier + fraction * step[a], 0.0);
        direction_ += fraction * step[a] * active_[a].move;
      }
      if (!test.is_blocked()) return;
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
inline std::optional<Indices> find_separating(const WorkingSet& set, const Indices& slots,
                                              const ScaledLoss& scaled_loss) {
  if (slots.empty()) return Indices();
  if (real(length(slots)) > set.context().tuning.most_to_separate) return std::nullopt;
  const std::optional<Vector> parts = SeparationTest(set, slots, scaled_loss).run();
  if (!parts) return std::nullopt;
  Indices all = leading_slots(slots, *parts, kNoticeablePart);
  Indices leading = leading_slots(slots, *parts, kLeadingPart);
  if (leading.size() == all.size()) return all;
  const bool suffice =
      SeparationTest(set, leading, scaled_loss).run().value_or(Vector()).size() > 0;
  return suffice ? leading : all;
}

}  // namespace pcd::detail
