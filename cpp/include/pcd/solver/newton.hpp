// The Newton finish: with the support and signs fixed, the optimum solves one linear system.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "pcd/solver/conjugate_gradients.hpp"
#include "pcd/solver/walk.hpp"

namespace pcd::detail {

// Carries along the path a factor of M = Z'Z + ridge, over the variables that are free to move.
class Newton {
 public:
  // With the columns at hand. Their Gram matrix alone resolves only half of the digits.
  static constexpr double kFinestResolution = 1e-11;
  static constexpr double kGramResolution = 1e-6;

  // A combination of columns counts as zero when it is shorter than `resolution` times its weights.
  Newton(Pool& pool, double resolution)
      : pool_(pool), factor_(pool.runtime()), resolution_(resolution) {}

  Index size() const { return length(members_); }

  // The time to factor k columns whose products with a vector take `cost`. Blocked kernels do
  // several multiply-adds in the time of one that is streamed from memory.
  static double factoring_cost(double k, double cost) { return k * (cost / 8 + k * k / 12 + 1500); }

  void reset() {
    if (!members_.empty()) ++pool_.runtime().counts.refactorizations;
    for (const Index slot : members_) pool_[slot].is_factored = false;
    members_.clear();
    factor_.clear();
    clear_doubts();
    wasted_ = 0;
    was_cut_short_ = false;
  }

  // Minimises over the free variables and `entering`, to within about `accuracy`. If all of those
  // depend on the members and `may_swap`, they take members' places. Returns false if the factor
  // proved too inaccurate to lower the objective.
  bool step(const Indices& entering, bool may_swap, double accuracy) {
    if (is_too_stale()) reset();
    if (members_.empty()) ridge_ = pool_.strength.l2;
    remove_if([&](Index slot) { return !pool_.penalty(slot).is_smooth_at(pool_[slot].coef); });
    Indices free;
    for (const Index slot : pool_.live) {
      const Variable& v = pool_[slot];
      if (!v.is_factored && v.coef != 0 && pool_.penalty(slot).is_smooth_at(v.coef)) {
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
  void settle_unpenalized() {
    Indices free;
    for (const Index slot : pool_.members) {
      const Variable& v = pool_[slot];
      if (v.unit.l1 == 0 && v.unit.is_smooth_at(v.coef)) free.push_back(slot);
    }
    if (free.empty() || real(length(free)) > pool_.runtime().tuning.most_to_settle) return;
    ++pool_.runtime().counts.settlements;
    reset();
    ridge_ = pool_.strength.l2;
    append(free);
    const Vector gradients = pool_.columns().dots(members_, pool_.residual);
    for (Index i = 0; i < size(); ++i) pool_[members_[i]].gradient = gradients[i];
    move(0);
    reset();
  }

 private:
  // Each lambda changes the ridge, and the factor is then only a preconditioner. It is rebuilt
  // once the extra iterations have cost as much as that would.
  bool is_too_stale() const {
    const double wanted = pool_.strength.l2;
    if (wanted == ridge_) return false;
    return wanted < ridge_ / 16 || wanted > 2 * ridge_ ||
           wasted_ > factoring_cost(real(size()), pool_.columns().total_cost(members_));
  }

  template <class Predicate>
  void remove_if(const Predicate& is_leaving) {
    Indices positions;
    Index kept = 0;
    for (Index i = 0; i < size(); ++i) {
      if (is_leaving(members_[i])) {
        positions.push_back(i);
        pool_[members_[i]].is_factored = false;
      } else {
        members_[kept++] = members_[i];
      }
    }
    members_.resize(kept);
    factor_.remove(positions);
    if (!positions.empty()) clear_doubts();
  }

  // A column depends on the members only while they all stay, under the same inner product.
  void clear_doubts() {
    for (const Index slot : std::exchange(doubted_, {})) pool_[slot].doubt = 0;
  }

  void enrol(Index slot) {
    members_.push_back(slot);
    pool_[slot].is_factored = true;
  }

  // Adds those of the slots that do not depend on the members.
  void append(const Indices& slots) {
    for (auto next = slots.begin(); next != slots.end();) {
      Indices block;
      for (; next != slots.end() && length(block) < InverseFactor::kMostVectors; ++next) {
        if (!pool_[*next].is_factored) block.push_back(*next);
      }
      if (block.empty()) return;
      Indices all = members_;
      all.insert(all.end(), block.begin(), block.end());
      Block border = pool_.columns().gram(all, block);
      for (Index c = 0; c < length(block); ++c) {
        border(size() + c, c) += ridge_ * pool_[block[c]].unit.l2;
      }
      for (const Index c : factor_.append(border, pool_.curvatures(all))) enrol(block[c]);
    }
  }

  // Brings in a column that all but depends on the members. Along the direction that cancels it,
  // the loss is flat and the penalty linear, so go downhill until a variable runs out of room.
  void swap_in(Index slot) {
    while (!pool_[slot].is_factored) {
      pool_.runtime().poll();
      Indices slots = members_;
      slots.push_back(slot);
      const Face face = pool_.face(std::move(slots));
      auto [direction, image, curvature] = cancel(face);
      const double weights = direction.cwiseAbs2().dot(pool_.curvatures(face.slots));
      const bool is_resolved = curvature > square(resolution_) * weights;
      if (!is_resolved && resolution_ <= kFinestResolution) {
        // What little is left of the column is taken for rounding error in the data.
        const double doubt =
            2 * std::sqrt(curvature * pool_.columns().squared_norm(pool_.residual));
        pool_[slot].doubt = (std::min)(doubt, 10 * kFinestResolution * pool_.response_norm());
        doubted_.push_back(slot);
      }
      const double slope = direction.dot(face.pull);
      const auto [distance, blocker] = first_blocker(face, slope > 0 ? direction : -direction);
      const bool reaches_blocker =
          std::abs(slope) > pool_.noise() * direction.lpNorm<1>() + pool_[slot].doubt &&
          std::abs(slope) > distance * pool_.curvature(face, direction, image);
      if (!reaches_blocker) {
        // Only as a last resort, since so small a pivot costs the factor its accuracy.
        if (is_resolved) {
          factor_.append_row(direction.data(), 1 / std::sqrt(curvature));
          enrol(slot);
        }
        return;
      }
      const double factor = std::copysign(distance, slope);
      Vector step = factor * direction;
      step[blocker] =
          slope * direction[blocker] > 0 ? face.room[blocker].high : face.room[blocker].low;
      for (Index i = 0; i < face.size(); ++i) step[i] = face.room[i].clamp(step[i]);
      pool_.advance(face, step, factor * image);
      const Index leaving = face.slots[blocker];
      if (leaving == slot) return;
      ++pool_.runtime().counts.swaps;
      remove_if([=](Index member) { return member == leaving; });
      append({slot});
    }
  }

  struct Cancellation {
    Vector direction;
    Vector image;
    double curvature;
  };

  // The direction that is 1 at the face's last variable and M-orthogonal to the members. It is
  // refined against the columns themselves, which resolve twice the digits that their products do.
  Cancellation cancel(const Face& face) const {
    Vector ridge = Vector::Zero(face.pull.size());
    for (Index i = 0; i < face.size(); ++i) ridge[i] = ridge_ * pool_[face.slots[i]].unit.l2;
    Vector direction = Vector::Unit(ridge.size(), size());
    Vector image = Vector::Zero(pool_.residual.size());
    pool_.columns().add(face.slots.back(), 1, image);
    for (int refinement = 0; refinement < 3; ++refinement) {
      Vector overlap = ridge.cwiseProduct(direction);
      overlap.head(size()) += pool_.columns().dots(members_, image).head(size());
      direction -= factor_.solve(overlap);
      image = pool_.image(face.slots, direction);
    }
    const double curvature = pool_.columns().squared_norm(image) + direction.cwiseAbs2().dot(ridge);
    return {std::move(direction), std::move(image), curvature};
  }

  static std::pair<double, Index> first_blocker(const Face& face, const Vector& direction) {
    std::pair<double, Index> first{kInfinity, 0};
    for (Index i = 0; i < face.size(); ++i) {
      if (std::abs(direction[i]) < 1e-11) continue;  // rounding error, beside the last entry's 1
      const double room = direction[i] > 0 ? face.room[i].high : face.room[i].low;
      first = (std::min)(first, {room / direction[i], i});
    }
    return first;
  }

  bool move(double accuracy) {
    const Face face = pool_.face(members_);
    const Walk walk(factor_, face, solve(face, accuracy), pool_.runtime());
    const Vector& step = walk.step;
    was_cut_short_ = !walk.is_complete();
    const Vector image = pool_.image(face.slots, step);
    const double slope = step.dot(face.pull);
    const double curvature = pool_.curvature(face, step, image);
    if (slope + pool_.noise() * step.lpNorm<1>() >= curvature / 2) {
      pool_.advance(face, step, image);
      return true;
    }
    if (slope > 0) pool_.advance(face, slope / curvature * step, slope / curvature * image);
    return false;
  }

  Vector solve(const Face& face, double accuracy) {
    if (ridge_ == pool_.strength.l2) return factor_.solve(face.pull);
    ++pool_.runtime().counts.stale_solves;
    const Vector shift = (1 - ridge_ / pool_.strength.l2) * face.ridge;
    // A residual of e adds e^2 / (2 ridge) to the gap.
    const Eigen::ArrayXd tolerable =
        face.ridge.array() * accuracy / real(size()) + square(pool_.noise() / 2);
    return conjugate_gradients(
        face.pull,
        [&](const Vector& p, const Vector& q) -> Vector { return q + shift.cwiseProduct(p); },
        [&](const Vector& residual) { return factor_.solve(residual); },
        [&](const Vector& residual, Index iterations) {
          if ((residual.array().square() <= tolerable).all() || iterations == 50) return true;
          wasted_ += square(real(size())) + 2000;
          return false;
        });
  }

  Pool& pool_;
  InverseFactor factor_;
  double resolution_;
  Indices members_;    // slots, in the factor's order
  Indices doubted_;    // slots that were found to depend on them
  double ridge_ = 0;   // the L2 strength that was factored
  double wasted_ = 0;  // time spent because that is not the present one
  bool was_cut_short_ = false;
};

}  // namespace pcd::detail
