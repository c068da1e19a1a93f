// Semi-smooth Newton steps for a table of categories, on which coordinate descent crawls: a
// factor's levels sum to the intercept, and those of a nested factor to their parent.
//
// The largest factor is always solved exactly, given the rest. That leaves a small problem whose
// loss is convex, smooth and piecewise quadratic, with a Schur complement for its Hessian. The
// intercept is one of its variables, since centring would fill in the factor's diagonal block.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/solver/lasso/bounded_step.hpp"
#include "pcd/solver/lasso/free_set.hpp"
#include "pcd/solver/lasso/schur_complement.hpp"

namespace pcd::detail {

class SchurNewton {
 public:
  SchurNewton(WorkingSet& set, const GramEntries& gram)
      : set_(set), gram_(gram), block_(set, gram), complement_(set, gram, block_) {}

  SchurNewton(const SchurNewton&) = delete;
  SchurNewton& operator=(const SchurNewton&) = delete;

  Index size() const { return length(complement_.members()); }
  void reset() { complement_.clear(); }

  // The time that a factor of k columns takes at one lambda: `share` of a new one, and more to
  // follow the ridge and the variables that enter.
  double upkeep_cost(double k, double share, Index entering) const {
    const double anew = complement_.factoring_cost(k);
    return (share + (set_.strength.l2 > 0 ? kSchurRidgeUpkeep : 0)) * anew +
           (std::min)(real(entering) * SchurComplement::update_cost(k), anew);
  }

  bool has_large_block() const {
    return real(length(block_.slots)) >= kLeastBlockShare * real(length(set_.members));
  }

  // The variables that the factor would hold.
  Index size_needed() const {
    return 1 + std::count_if(block_.others.begin(), block_.others.end(), [&](Index slot) {
             const Variable& v = set_[slot];
             return v.coef != 0 || std::abs(v.predicted) > set_.penalty(slot).threshold();
           });
  }

  // Starts along `motion`, a guess at each slot's change, and goes on until the excess of the
  // objective should be provably within `accuracy`. Returns false if it gave up.
  bool solve(const Vector& motion, double tol, double accuracy) {
    block_.load();
    intercept_error_ = 0;
    follow(motion);
    bool was_exact = false;
    for (Index steps = 0; steps < kMostSchurSteps; ++steps) {
      const Survey found = survey(tol, accuracy);
      if (found.is_solved && steps > 0) return true;
      refactor(was_exact);
      if (!complement_.holds(gram_.intercept())) break;  // as when the weights are not finite
      admit(found.entering);
      const double fraction = step();
      ++set_.context().counts.schur_steps;
      if (fraction == 0) break;
      was_exact = fraction == 1 && found.entering.empty();
      set_.context().poll();
    }
    return false;
  }

 private:
  struct Survey {
    Indices entering;  // columns, the worst first
    bool is_solved = true;
  };

  // A move of the intercept and of some variables outside the block, each within a smooth piece.
  struct Direction {
    FreeSet free_set;
    Vector step;
    double intercept;
  };

  // Of the variables outside the block, with the intercept where it is.
  void update_correlations() {
    for (const Index slot : block_.others) {
      Variable& v = set_[slot];
      v.predicted = v.correlation =
          set_.columns().dot(slot, set_.residual) - gram_.means[v.column] * intercept_error_;
    }
  }

  // As the certificate will see it, with the intercept at its best.
  double violation(Index slot) const {
    const Variable& v = set_[slot];
    const double correlation = v.correlation + gram_.means[v.column] * intercept_error_;
    return std::abs(set_.penalty(slot).violation(v.coef, correlation));
  }

  void follow(const Vector& motion) {
    update_correlations();
    Direction direction{{set_, block_.others}, Vector::Zero(padded(length(block_.others))), 0};
    for (Index i = 0; i < length(block_.others); ++i) {
      const Index slot = block_.others[i];
      if (set_.penalty(slot).is_smooth_at(set_[slot].coef))
        direction.step[i] = direction.free_set.step_bounds[i].clamp(motion[slot]);
    }
    for (const Index slot : set_.active)
      direction.intercept -= gram_.means[set_[slot].column] * motion[slot];
    move(direction);
  }

  // Violations of a share v of their thresholds add about v^2 loss + v penalty to the gap, and with
  // a ridge one of e adds e^2 / (2 ridge).
  Survey survey(double tol, double accuracy) const {
    double penalty = 0;
    double unpenalized = 0;
    for (const Index slot : set_.members) {
      penalty += set_.penalty(slot).value(set_[slot].coef);
      unpenalized += set_[slot].unit.is_penalized() ? 0 : 1;
    }
    // These must be exact, which takes steps. If they are few, the caller solves for them alone.
    const bool leaves_unpenalized = unpenalized <= set_.context().tuning.most_unpenalized_to_solve;
    const double share = (std::min)(accuracy / (2 * penalty + kTiny), std::sqrt(tol) / 2);
    const double each = accuracy / real(length(set_.members));
    const auto is_tolerable = [&, noise = set_.noise()](Index slot, double error) {
      if (leaves_unpenalized && !set_[slot].unit.is_penalized()) return true;
      const Penalty own = set_.penalty(slot);
      return std::abs(error) <= (std::max)(noise, share * own.l1) || square(error) <= each * own.l2;
    };

    Survey result;
    std::vector<std::pair<double, Index>> violators;
    for (const Index slot : block_.others) {
      const Variable& v = set_[slot];
      const Penalty own = set_.penalty(slot);
      if (!is_tolerable(slot, violation(slot))) result.is_solved = false;
      if (own.is_smooth_at(v.coef)) continue;
      const double outward = std::abs(own.violation(v.coef, v.correlation));
      if (outward > set_.noise()) violators.emplace_back(outward, v.column);
    }
    for (Index i = 0; result.is_solved && i < length(block_.slots); ++i) {
      result.is_solved = is_tolerable(block_.slots[i], block_.means[i] * intercept_error_);
    }
    const auto end = violators.begin() + (std::min)(length(violators), kLeastEntering + size());
    std::partial_sort(violators.begin(), end, violators.end(), std::greater<>());
    for (auto next = violators.begin(); next != end; ++next)
      result.entering.push_back(next->second);
    return result;
  }

  // A factor goes stale with each new ridge and with rounding. It is rebuilt once the extra steps
  // have cost as much as that would.
  void refactor(bool was_exact) {
    const auto is_free = [&](Index slot) {
      return set_.penalty(slot).is_smooth_at(set_[slot].coef);
    };
    const double cost = complement_.factoring_cost(real(size()));
    const double ridge = set_.strength.l2;
    if (!complement_.holds(gram_.intercept()) || wasted_ > cost ||
        ridge > kStalestSchurRidge * complement_.ridge() ||
        kStalestSchurRidge * ridge < complement_.ridge()) {
      complement_.restart();
      wasted_ = 0;
    } else {
      complement_.remove_if([&](Index column) { return !is_free(set_.slot_of(column)); });
      if (complement_.follow_block(cost) == 0 && was_exact)
        wasted_ += set_.columns().total_cost(set_.active) + square(real(size()));
    }
    Indices missing;
    for (const Index slot : block_.others) {
      if (is_free(slot) && !complement_.holds(set_[slot].column))
        missing.push_back(set_[slot].column);
    }
    complement_.append(missing);
  }

  // A column that depends on the members enters only if it violates more than any of them. So a
  // copy of one, such as the other level of a factor with two, stays at zero.
  void admit(const Indices& entering) {
    complement_.append(entering, 2 * kSchurDamping);
    double unsolved = 0;
    for (Index i = 1; i < size(); ++i)
      unsolved = (std::max)(unsolved, violation(set_.slot_of(complement_.members()[i])));
    Indices dependent;
    for (const Index column : entering) {
      if (violation(set_.slot_of(column)) > kCopyMargin * unsolved + kDependentNoise * set_.noise())
        dependent.push_back(column);
    }
    complement_.append(dependent);
  }

  // Returns the fraction of the Newton step that it took.
  double step() {
    Indices slots;
    for (Index i = 1; i < size(); ++i) slots.push_back(set_.slot_of(complement_.members()[i]));
    Direction direction{{set_, std::move(slots)}, Vector::Zero(padded(size() - 1)), 0};
    Vector gradient = Vector::Zero(padded(size()));
    gradient.head(size()) << -intercept_error_,
        direction.free_set.negative_gradient.head(size() - 1);
    std::vector<Interval> bounds = direction.free_set.step_bounds;
    bounds.insert(bounds.begin(), {-kInfinity, kInfinity});
    const InverseFactor& factor = complement_.factor();
    const BoundedStep bounded(factor, bounds, factor.solve(gradient), set_.context());
    direction.intercept = bounded.step[0];
    direction.step.head(size() - 1) = bounded.step.segment(1, size() - 1);
    return move(direction);
  }

  // Goes as far along the direction as is best with the block following, and returns that fraction.
  double move(const Direction& direction) {
    const auto& [free_set, step, intercept] = direction;
    const Vector image = set_.image(free_set.slots, step);
    double mean = intercept;  // of the change in the predictor
    for (Index i = 0; i < free_set.size(); ++i)
      mean += gram_.means[set_[free_set.slots[i]].column] * step[i];
    const double descent = step.dot(free_set.negative_gradient) - intercept * intercept_error_;
    const double curvature = free_set.curvature(set_, step, image) + square(mean);
    const Eigen::ArrayXd start =
        set_.columns().dots(block_.slots, set_.residual).array() - intercept_error_ * block_.means;
    const Eigen::ArrayXd rate =
        set_.columns().dots(block_.slots, image).array() + mean * block_.means;

    const double t = line_search([&](double at) {
      return at * curvature - descent + (rate * block_.changes(start - at * rate)).sum();
    });
    set_.advance(free_set.slots, t * step, t * image);
    const Vector changes = block_.changes(start - t * rate);
    set_.advance(block_.slots, changes, set_.image(block_.slots, changes));
    intercept_error_ += t * mean + changes.dot(block_.means.matrix());
    block_.load();
    update_correlations();
    return t;
  }

  // Nearly minimises a convex function on [0, 1], from its slope: near the optimum, differences of
  // its values would be rounding error. It prefers 1, where pinned variables reach their kinks.
  template <class Slope>
  static double line_search(const Slope& slope) {
    const double first = slope(0.0);
    if (!(first < 0)) return 0;
    if (slope(1.0 / 2) + slope(1.0) <= 0) return 1;
    double low = 0;
    double high = 1;
    for (Index bisections = 0; bisections < kMostBisections; ++bisections) {
      const double middle = (low + high) / 2;
      const double own = slope(middle);
      (own <= 0 ? low : high) = middle;
      if (own <= 0 && own >= kSchurSlopeShare * first) break;
    }
    return low;
  }

  WorkingSet& set_;
  const GramEntries& gram_;
  DiagonalBlock block_;
  SchurComplement complement_;
  double intercept_error_ = 0;  // from its best value, which is the one that the residual assumes
  double wasted_ = 0;           // time spent because the factor is stale
};

}  // namespace pcd::detail
