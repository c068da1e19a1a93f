// The active-set Newton method: with the support and signs fixed, the optimum solves one linear
// system.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/linalg/conjugate_gradients.hpp"
#include "pcd/solver/lasso/bounded_step.hpp"
#include "pcd/solver/lasso/free_set.hpp"

namespace pcd::detail {

// Carries along the path a factor of M = Z'Z + ridge, over the variables that are free to move.
class ActiveSetNewton {
 public:
  // A combination of columns counts as zero when it is shorter than `resolution` times its weights.
  ActiveSetNewton(WorkingSet& set, double resolution)
      : set_(set), factor_(set.context()), resolution_(resolution) {}

  Index size() const { return length(members_); }

  // The time to factor k columns whose products with a vector take `cost`. Blocked kernels do
  // several multiply-adds in the time of one that is streamed from memory.
  static double factoring_cost(double k, double cost) {
    return k * (cost / kFactorProductSpeedup + k * k / kFactorSolveSpeedup + kFactorOverhead);
  }

  void reset() {
    if (!members_.empty()) ++set_.context().counts.refactorizations;
    for (const Index slot : members_) set_[slot].is_factored = false;
    members_.clear();
    factor_.clear();
    clear_errors();
    wasted_ = 0;
    was_cut_short_ = false;
  }

  // Minimises over the free variables and `entering`, to within about `accuracy`. If all of those
  // depend on the members and `may_swap`, they take members' places. Returns false if the factor
  // proved too inaccurate to lower the objective.
  bool step(const Indices& entering, bool may_swap, double accuracy) {
    if (is_too_stale()) reset();
    if (members_.empty()) ridge_ = set_.strength.l2;
    remove_if([&](Index slot) { return !set_.penalty(slot).is_smooth_at(set_[slot].coef); });
    Indices free;
    for (const Index slot : set_.active) {
      const Variable& v = set_[slot];
      if (!v.is_factored && v.coef != 0 && set_.penalty(slot).is_smooth_at(v.coef)) {
        free.push_back(slot);
      }
    }
    const Index before = size();
    append(free);
    // Until the members are solved for, those just pinned would enter again, and be pinned again.
    if (was_cut_short_ && before > 0) return move(accuracy);
    append(entering);
    if (may_swap && size() == before) {
      for (const Index slot : entering) swap_in(slot);
    }
    return members_.empty() || move(accuracy);
  }

  // The residual is no dual point until the unpenalised variables are solved exactly, which sweeps
  // never quite do. This solves for them alone, if they are few, and keeps no factor.
  void solve_unpenalized() {
    Indices free;
    for (const Index slot : set_.members) {
      const Variable& v = set_[slot];
      if (!v.unit.is_penalized() && v.unit.is_smooth_at(v.coef)) free.push_back(slot);
    }
    if (free.empty() || real(length(free)) > set_.context().tuning.most_unpenalized_to_solve)
      return;
    ++set_.context().counts.unpenalized_solves;
    reset();
    ridge_ = set_.strength.l2;
    append(free);
    const Vector correlations = set_.columns().dots(members_, set_.residual);
    for (Index i = 0; i < size(); ++i) set_[members_[i]].correlation = correlations[i];
    move(0);
    reset();
  }

 private:
  // Each lambda changes the ridge, and the factor is then only a preconditioner. It is rebuilt
  // once the extra iterations have cost as much as that would.
  bool is_too_stale() const {
    const double wanted = set_.strength.l2;
    if (wanted == ridge_) return false;
    return wanted < ridge_ / kStalestRidge || wanted > 2 * ridge_ ||
           wasted_ > factoring_cost(real(size()), set_.columns().total_cost(members_));
  }

  template <class Predicate>
  void remove_if(const Predicate& is_leaving) {
    Indices positions;
    Index kept = 0;
    for (Index i = 0; i < size(); ++i) {
      if (is_leaving(members_[i])) {
        positions.push_back(i);
        set_[members_[i]].is_factored = false;
      } else {
        members_[kept++] = members_[i];
      }
    }
    members_.resize(kept);
    factor_.remove(positions);
    if (!positions.empty()) clear_errors();
  }

  // A column depends on the members only while they all stay, under the same inner product.
  void clear_errors() {
    for (const Index slot : std::exchange(dependent_, {})) set_[slot].error = 0;
  }

  void add_member(Index slot) {
    members_.push_back(slot);
    set_[slot].is_factored = true;
  }

  // Adds those of the slots that do not depend on the members.
  void append(const Indices& slots) {
    for (auto next = slots.begin(); next != slots.end();) {
      Indices block;
      for (; next != slots.end() && length(block) < InverseFactor::kMostVectors; ++next) {
        if (!set_[*next].is_factored) block.push_back(*next);
      }
      if (block.empty()) return;
      Indices all = members_;
      all.insert(all.end(), block.begin(), block.end());
      MatrixXd border = set_.columns().gram(all, block);
      for (Index c = 0; c < length(block); ++c) {
        border(size() + c, c) += ridge_ * set_[block[c]].unit.l2;
      }
      for (const Index c : factor_.append(border, set_.curvatures(all))) add_member(block[c]);
    }
  }

  // Brings in a column that all but depends on the members. Along the direction that cancels it,
  // the loss is flat and the penalty linear, so go downhill until a variable reaches zero or a
  // bound.
  void swap_in(Index slot) {
    while (!set_[slot].is_factored) {
      set_.context().poll();
      Indices slots = members_;
      slots.push_back(slot);
      const FreeSet free_set(set_, std::move(slots));
      auto [direction, image, curvature] = cancel(free_set);
      const double weights = direction.cwiseAbs2().dot(set_.curvatures(free_set.slots));
      const bool is_resolved = curvature > square(resolution_) * weights;
      if (!is_resolved && resolution_ <= kFinestResolution) {
        // What little is left of the column is taken for rounding error in the data.
        const double error = 2 * std::sqrt(curvature * set_.columns().squared_norm(set_.residual));
        set_[slot].error =
            (std::min)(error, kDependentErrorFactor * kFinestResolution * set_.response_norm());
        dependent_.push_back(slot);
      }
      const double slope = direction.dot(free_set.negative_gradient);
      const auto [distance, blocking] =
          first_blocking(free_set, slope > 0 ? direction : -direction);
      const bool is_blocked =
          std::abs(slope) > set_.noise() * direction.lpNorm<1>() + set_[slot].error &&
          std::abs(slope) > distance * free_set.curvature(set_, direction, image);
      if (!is_blocked) {
        // Only as a last resort, since so small a pivot costs the factor its accuracy.
        if (is_resolved) {
          factor_.append_row(direction.data(), 1 / std::sqrt(curvature));
          add_member(slot);
        }
        return;
      }
      const double factor = std::copysign(distance, slope);
      Vector step = factor * direction;
      step[blocking] = free_set.step_bounds[blocking].end_towards(slope * direction[blocking]);
      for (Index i = 0; i < free_set.size(); ++i) step[i] = free_set.step_bounds[i].clamp(step[i]);
      set_.advance(free_set.slots, step, factor * image);
      const Index leaving = free_set.slots[blocking];
      if (leaving == slot) return;
      ++set_.context().counts.swaps;
      remove_if([=](Index member) { return member == leaving; });
      append({slot});
    }
  }

  struct Cancellation {
    Vector direction;
    Vector image;
    double curvature;
  };

  // The direction that is 1 at the free set's last variable and M-orthogonal to the members. It is
  // refined against the columns themselves, which resolve twice the digits that their products do.
  Cancellation cancel(const FreeSet& free_set) const {
    Vector ridge = Vector::Zero(free_set.negative_gradient.size());
    for (Index i = 0; i < free_set.size(); ++i) ridge[i] = ridge_ * set_[free_set.slots[i]].unit.l2;
    Vector direction = Vector::Unit(ridge.size(), size());
    Vector image = Vector::Zero(set_.residual.size());
    set_.columns().add(free_set.slots.back(), 1, image);
    for (int refinement = 0; refinement < kRefinements; ++refinement) {
      Vector overlap = ridge.cwiseProduct(direction);
      overlap.head(size()) += set_.columns().dots(members_, image).head(size());
      direction -= factor_.solve(overlap);
      image = set_.image(free_set.slots, direction);
    }
    const double curvature = set_.columns().squared_norm(image) + direction.cwiseAbs2().dot(ridge);
    return {std::move(direction), std::move(image), curvature};
  }

  static RatioTest first_blocking(const FreeSet& free_set, const Vector& direction) {
    RatioTest test{kInfinity};
    for (Index i = 0; i < free_set.size(); ++i) {
      // Anything smaller is rounding error, beside the last entry's 1.
      if (std::abs(direction[i]) >= kFinestResolution)
        test.add(i, direction[i], free_set.step_bounds[i]);
    }
    return test;
  }

  bool move(double accuracy) {
    const FreeSet free_set(set_, members_);
    const BoundedStep bounded(factor_, free_set.step_bounds, solve(free_set, accuracy),
                              set_.context());
    const Vector& step = bounded.step;
    was_cut_short_ = !bounded.is_complete();
    const Vector image = set_.image(free_set.slots, step);
    const double slope = step.dot(free_set.negative_gradient);
    const double curvature = free_set.curvature(set_, step, image);
    if (slope + set_.noise() * step.lpNorm<1>() >= curvature / 2) {
      set_.advance(free_set.slots, step, image);
      return true;
    }
    if (slope > 0)
      set_.advance(free_set.slots, slope / curvature * step, slope / curvature * image);
    return false;
  }

  Vector solve(const FreeSet& free_set, double accuracy) {
    if (ridge_ == set_.strength.l2) return factor_.solve(free_set.negative_gradient);
    ++set_.context().counts.stale_solves;
    const Vector shift = (1 - ridge_ / set_.strength.l2) * free_set.ridge;
    // A residual of e adds e^2 / (2 ridge) to the gap.
    const Eigen::ArrayXd tolerable =
        free_set.ridge.array() * accuracy / real(size()) + square(set_.noise() / 2);
    return conjugate_gradients(
        free_set.negative_gradient,
        [&](const Vector& p, const Vector& q) -> Vector { return q + shift.cwiseProduct(p); },
        [&](const Vector& residual) { return factor_.solve(residual); },
        [&](const Vector& residual, Index iterations) {
          if ((residual.array().square() <= tolerable).all() || iterations == kMostStaleIterations)
            return true;
          wasted_ += square(real(size())) + kStaleIterationOverhead;
          return false;
        });
  }

  WorkingSet& set_;
  InverseFactor factor_;
  double resolution_;
  Indices members_;    // slots, in the factor's order
  Indices dependent_;  // slots that were found to depend on them
  double ridge_ = 0;   // the L2 strength that was factored
  double wasted_ = 0;  // time spent because that is not the present one
  bool was_cut_short_ = false;
};

}  // namespace pcd::detail
