// The Newton finish: with the support and signs fixed, the optimum solves one linear system.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "pcd/linalg/conjugate_gradients.hpp"
#include "pcd/solver/lasso/bounded_step.hpp"

namespace pcd::detail {

// Carries along the path a factor of M = Z'Z + ridge, over the variables that are free to move.
class ActiveSetNewton {
 public:
  // With the columns at hand. Their Gram matrix alone resolves only half of the digits.
  static constexpr double kFinestResolution = 1e-11;
  static constexpr double kGramResolution = 1e-6;

  // A combination of columns counts as zero when it is shorter than `resolution` times its weights.
  ActiveSetNewton(WorkingSet& working_set, double resolution)
      : working_set_(working_set), factor_(working_set.context()), resolution_(resolution) {}

  Index size() const { return length(members_); }

  // The time to factor k columns whose products with a vector take `cost`. Blocked kernels do
  // several multiply-adds in the time of one that is streamed from memory.
  static double factoring_cost(double k, double cost) { return k * (cost / 8 + k * k / 12 + 1500); }

  void reset() {
    if (!members_.empty()) ++working_set_.context().counts.refactorizations;
    for (const Index slot : members_) working_set_[slot].is_factored = false;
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
    if (members_.empty()) ridge_ = working_set_.strength.l2;
    remove_if([&](Index slot) {
      return !working_set_.penalty(slot).is_smooth_at(working_set_[slot].coef);
    });
    Indices free;
    for (const Index slot : working_set_.active) {
      const Variable& v = working_set_[slot];
      if (!v.is_factored && v.coef != 0 && working_set_.penalty(slot).is_smooth_at(v.coef)) {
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
    for (const Index slot : working_set_.members) {
      const Variable& v = working_set_[slot];
      if (v.unit.l1 == 0 && v.unit.is_smooth_at(v.coef)) free.push_back(slot);
    }
    if (free.empty() || real(length(free)) > working_set_.context().tuning.most_to_settle) return;
    ++working_set_.context().counts.settlements;
    reset();
    ridge_ = working_set_.strength.l2;
    append(free);
    const Vector correlations = working_set_.columns().dots(members_, working_set_.residual);
    for (Index i = 0; i < size(); ++i) working_set_[members_[i]].correlation = correlations[i];
    move(0);
    reset();
  }

 private:
  // Each lambda changes the ridge, and the factor is then only a preconditioner. It is rebuilt
  // once the extra iterations have cost as much as that would.
  bool is_too_stale() const {
    const double wanted = working_set_.strength.l2;
    if (wanted == ridge_) return false;
    return wanted < ridge_ / 16 || wanted > 2 * ridge_ ||
           wasted_ > factoring_cost(real(size()), working_set_.columns().total_cost(members_));
  }

  template <class Predicate>
  void remove_if(const Predicate& is_leaving) {
    Indices positions;
    Index kept = 0;
    for (Index i = 0; i < size(); ++i) {
      if (is_leaving(members_[i])) {
        positions.push_back(i);
        working_set_[members_[i]].is_factored = false;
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
    for (const Index slot : std::exchange(dependent_, {})) working_set_[slot].error = 0;
  }

  void add_member(Index slot) {
    members_.push_back(slot);
    working_set_[slot].is_factored = true;
  }

  // Adds those of the slots that do not depend on the members.
  void append(const Indices& slots) {
    for (auto next = slots.begin(); next != slots.end();) {
      Indices block;
      for (; next != slots.end() && length(block) < InverseFactor::kMostVectors; ++next) {
        if (!working_set_[*next].is_factored) block.push_back(*next);
      }
      if (block.empty()) return;
      Indices all = members_;
      all.insert(all.end(), block.begin(), block.end());
      MatrixXd border = working_set_.columns().gram(all, block);
      for (Index c = 0; c < length(block); ++c) {
        border(size() + c, c) += ridge_ * working_set_[block[c]].unit.l2;
      }
      for (const Index c : factor_.append(border, working_set_.curvatures(all)))
        add_member(block[c]);
    }
  }

  // Brings in a column that all but depends on the members. Along the direction that cancels it,
  // the loss is flat and the penalty linear, so go downhill until a variable runs out of room.
  void swap_in(Index slot) {
    while (!working_set_[slot].is_factored) {
      working_set_.context().poll();
      Indices slots = members_;
      slots.push_back(slot);
      const FreeSet free_set = working_set_.free_set(std::move(slots));
      auto [direction, image, curvature] = cancel(free_set);
      const double weights = direction.cwiseAbs2().dot(working_set_.curvatures(free_set.slots));
      const bool is_resolved = curvature > square(resolution_) * weights;
      if (!is_resolved && resolution_ <= kFinestResolution) {
        // What little is left of the column is taken for rounding error in the data.
        const double error =
            2 * std::sqrt(curvature * working_set_.columns().squared_norm(working_set_.residual));
        working_set_[slot].error =
            (std::min)(error, 10 * kFinestResolution * working_set_.response_norm());
        dependent_.push_back(slot);
      }
      const double slope = direction.dot(free_set.negative_gradient);
      const auto [distance, blocking] =
          first_blocking(free_set, slope > 0 ? direction : -direction);
      const bool is_blocked =
          std::abs(slope) >
              working_set_.noise() * direction.lpNorm<1>() + working_set_[slot].error &&
          std::abs(slope) > distance * working_set_.curvature(free_set, direction, image);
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
      step[blocking] = slope * direction[blocking] > 0 ? free_set.step_bounds[blocking].high
                                                       : free_set.step_bounds[blocking].low;
      for (Index i = 0; i < free_set.size(); ++i) step[i] = free_set.step_bounds[i].clamp(step[i]);
      working_set_.advance(free_set, step, factor * image);
      const Index leaving = free_set.slots[blocking];
      if (leaving == slot) return;
      ++working_set_.context().counts.swaps;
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
    for (Index i = 0; i < free_set.size(); ++i)
      ridge[i] = ridge_ * working_set_[free_set.slots[i]].unit.l2;
    Vector direction = Vector::Unit(ridge.size(), size());
    Vector image = Vector::Zero(working_set_.residual.size());
    working_set_.columns().add(free_set.slots.back(), 1, image);
    for (int refinement = 0; refinement < 3; ++refinement) {
      Vector overlap = ridge.cwiseProduct(direction);
      overlap.head(size()) += working_set_.columns().dots(members_, image).head(size());
      direction -= factor_.solve(overlap);
      image = working_set_.image(free_set.slots, direction);
    }
    const double curvature =
        working_set_.columns().squared_norm(image) + direction.cwiseAbs2().dot(ridge);
    return {std::move(direction), std::move(image), curvature};
  }

  static std::pair<double, Index> first_blocking(const FreeSet& free_set, const Vector& direction) {
    std::pair<double, Index> first{kInfinity, 0};
    for (Index i = 0; i < free_set.size(); ++i) {
      if (std::abs(direction[i]) < 1e-11) continue;  // rounding error, beside the last entry's 1
      const double room =
          direction[i] > 0 ? free_set.step_bounds[i].high : free_set.step_bounds[i].low;
      first = (std::min)(first, {room / direction[i], i});
    }
    return first;
  }

  bool move(double accuracy) {
    const FreeSet free_set = working_set_.free_set(members_);
    const BoundedStep bounded(factor_, free_set, solve(free_set, accuracy), working_set_.context());
    const Vector& step = bounded.step;
    was_cut_short_ = !bounded.is_complete();
    const Vector image = working_set_.image(free_set.slots, step);
    const double slope = step.dot(free_set.negative_gradient);
    const double curvature = working_set_.curvature(free_set, step, image);
    if (slope + working_set_.noise() * step.lpNorm<1>() >= curvature / 2) {
      working_set_.advance(free_set, step, image);
      return true;
    }
    if (slope > 0)
      working_set_.advance(free_set, slope / curvature * step, slope / curvature * image);
    return false;
  }

  Vector solve(const FreeSet& free_set, double accuracy) {
    if (ridge_ == working_set_.strength.l2) return factor_.solve(free_set.negative_gradient);
    ++working_set_.context().counts.stale_solves;
    const Vector shift = (1 - ridge_ / working_set_.strength.l2) * free_set.ridge;
    // A residual of e adds e^2 / (2 ridge) to the gap.
    const Eigen::ArrayXd tolerable =
        free_set.ridge.array() * accuracy / real(size()) + square(working_set_.noise() / 2);
    return conjugate_gradients(
        free_set.negative_gradient,
        [&](const Vector& p, const Vector& q) -> Vector { return q + shift.cwiseProduct(p); },
        [&](const Vector& residual) { return factor_.solve(residual); },
        [&](const Vector& residual, Index iterations) {
          if ((residual.array().square() <= tolerable).all() || iterations == 50) return true;
          wasted_ += square(real(size())) + 2000;
          return false;
        });
  }

  WorkingSet& working_set_;
  InverseFactor factor_;
  double resolution_;
  Indices members_;    // slots, in the factor's order
  Indices dependent_;  // slots that were found to depend on them
  double ridge_ = 0;   // the L2 strength that was factored
  double wasted_ = 0;  // time spent because that is not the present one
  bool was_cut_short_ = false;
};

}  // namespace pcd::detail
