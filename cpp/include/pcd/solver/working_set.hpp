// The columns that the solver is working on, their coefficients, and the residual.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "pcd/penalty/penalties.hpp"
#include "pcd/solver/solution.hpp"

namespace pcd::detail {

struct Variable {
  double coef = 0;
  double correlation = 0;  // z . residual
  double predicted = 0;    // the correlation or, on arriving at a lambda, a prediction of it
  double earlier_correlation = 0;

  double error =
      0;         // more error in the correlation, from counting the column as dependent on others
  Penalty unit;  // at unit strength
  Index column = 0;
  bool is_factored = false;
  bool is_marginal = false;  // among the least promising when the working set was chosen
};

// A move of some variables, each within a piece on which its penalty is smooth.
struct FreeSet {
  Indices slots;
  Vector negative_gradient;  // of the objective; padded
  Vector ridge;              // the curvature of the penalty; padded
  std::vector<Interval> step_bounds;

  Index size() const { return length(slots); }
};

class WorkingSet {
 public:
  WorkingSet(std::unique_ptr<Columns> columns, const Penalties& penalties, Context& context)
      : residual(columns->response()),
        columns_(std::move(columns)),
        penalties_(penalties),
        context_(context),
        slot_of_(penalties.size(), kAbsent),
        null_loss_(columns_->squared_norm(residual) / 2),
        response_norm_(std::sqrt(columns_->plain().squared_norm(columns_->plain().response()))) {}

  Lambda strength;
  Indices members;  // the slots in use
  Indices active;   // those that are nonzero or may become so, as of the last correlations

  // Updated by each step as intended, not as rounded into the coefficients. Steps too small to
  // change a large coefficient can thus still make the residual a good dual point.
  Vector residual;

  const Columns& columns() const { return *columns_; }
  Context& context() const { return context_; }
  Variable& operator[](Index slot) { return variables_[slot]; }
  const Variable& operator[](Index slot) const { return variables_[slot]; }
  Penalty penalty(Index slot) const { return variables_[slot].unit.times(strength); }
  bool holds(Index column) const { return slot_of_[column] != kAbsent; }
  Index slot_of(Index column) const { return slot_of_[column]; }

  Index capacity() const { return length(variables_); }  // of slots

  // The columns that have joined, all told.
  Index admissions() const { return admissions_; }

  double null_loss() const { return null_loss_; }
  double response_norm() const { return response_norm_; }

  // The rounding error of a correlation.
  double noise() const { return 16 * kEpsilon * response_norm_; }

  // A bound on the distance from `residual` to the true one.
  double drift() const { return kEpsilon * travelled_; }

  // Adds columns that it does not hold, at zero, and returns their slots.
  Indices admit(const Indices& columns) {
    Indices slots;
    slots.reserve(columns.size());
    for (const Index column : columns) {
      if (vacant_.empty()) {
        vacant_.push_back(length(variables_));
        variables_.emplace_back();
      }
      const Index slot = slots.emplace_back(vacant_.back());
      vacant_.pop_back();
      variables_[slot] = {};
      variables_[slot].unit = penalties_[column];
      variables_[slot].column = column;
      slot_of_[column] = static_cast<std::int32_t>(slot);
    }
    members.insert(members.end(), slots.begin(), slots.end());
    admissions_ += length(slots);
    columns_->load(slots, columns);
    return slots;
  }

  template <class Predicate>
  void evict_if(const Predicate& is_unwanted) {
    Index kept = 0;
    for (const Index slot : members) {
      if (is_unwanted(variables_[slot])) {
        slot_of_[variables_[slot].column] = kAbsent;
        vacant_.push_back(slot);
      } else {
        members[kept++] = slot;
      }
    }
    members.resize(kept);
  }

  // Orders the members by cost, since loops of like lengths are predicted, and then by column.
  void arrange() {
    std::vector<std::pair<double, Index>> keys;
    keys.reserve(members.size());
    for (const Index slot : members)
      keys.emplace_back(columns_->cost(slot), variables_[slot].column);
    const auto newcomers = std::is_sorted_until(keys.begin(), keys.end());
    std::stable_sort(newcomers, keys.end());
    std::inplace_merge(keys.begin(), newcomers, keys.end());
    for (Index i = 0; i < length(keys); ++i) members[i] = slot_of(keys[i].second);
    Indices layout = members;
    std::stable_partition(layout.begin(), layout.end(),
                          [&](Index slot) { return variables_[slot].coef != 0; });
    columns_->arrange(layout);
  }

  // Moves to the given coefficients, leaving the correlations out of date.
  void assign(const Coefficients& coefficients) {
    Indices missing;
    for (const Index column : coefficients.columns) {
      if (!holds(column)) missing.push_back(column);
    }
    admit(missing);
    for (const Index slot : members) variables_[slot].coef = 0;
    for (Index i = 0; i < length(coefficients.columns); ++i) {
      variables_[slot_of(coefficients.columns[i])].coef = coefficients.values[i];
    }
    recompute_residual();
  }

  Coefficients coefficients() const {
    Coefficients result;
    result.columns.resize(active.size());
    result.values.resize(active.size());
    Index count = 0;
    for (const Index slot : active) {
      result.columns[count] = variables_[slot].column;
      result.values[count] = variables_[slot].coef;
      count += Index{variables_[slot].coef != 0};
    }
    result.columns.resize(count);
    result.values.resize(count);
    return result;
  }

  void recompute_residual() {
    Indices slots;
    std::vector<double> factors;
    travelled_ = 0;
    for (const Index slot : members) {
      if (variables_[slot].coef == 0) continue;
      slots.push_back(slot);
      travelled_ += std::abs(factors.emplace_back(-variables_[slot].coef));
    }
    residual = columns_->response();
    columns_->add(slots, factors.data(), residual);
  }

  void update_correlations(bool keeps_predicted = false) {
    columns_->tidy(residual);
    const Vector correlations = columns_->dots(members, residual);
    context_.counts.column_products += length(members);
    set_predicted([&](Index i, Variable& v) {
      v.correlation = correlations[i];
      return keeps_predicted ? v.predicted : v.correlation;
    });
  }

  // Takes each member's predicted correlation from predicted correlation(position, variable), and
  // finds the active ones.
  template <class Predict>
  void set_predicted(const Predict& predicted) {
    active.resize(members.size());
    is_active_.resize(members.size());
    Index count = 0;
    const double l1 = strength.l1;
    for (Index i = 0, size = length(members); i < size; ++i) {
      Variable& v = variables_[members[i]];
      v.predicted = predicted(i, v);
      is_active_[i] = static_cast<std::int32_t>(Index{v.coef != 0} |
                                                Index{std::abs(v.predicted) > v.unit.l1 * l1});
    }
    // No branch, for the active ones lie among the others at random. And a loop of its own, or each
    // load above would wait to learn where the last store went.
    for (Index i = 0, size = length(members); i < size; ++i) {
      active[count] = members[i];
      count += is_active_[i];
    }
    active.resize(count);
  }

  FreeSet free_set(Indices slots) const {
    const Index size = length(slots);
    FreeSet free_set{std::move(slots), Vector::Zero(padded(size)), Vector::Zero(padded(size)),
                     std::vector<Interval>(size)};
    for (Index i = 0; i < size; ++i) {
      const Variable& v = variables_[free_set.slots[i]];
      const Penalty penalty = v.unit.times(strength);
      const Interval piece = penalty.piece(v.coef, v.predicted);
      free_set.negative_gradient[i] = v.correlation - penalty.slope(v.coef, v.predicted);
      free_set.ridge[i] = penalty.l2;
      free_set.step_bounds[i] = {piece.low - v.coef, piece.high - v.coef};
    }
    return free_set;
  }

  // Padded with ones.
  Vector curvatures(const Indices& slots) const {
    Vector result = Vector::Ones(padded(length(slots)));
    for (Index i = 0; columns_->is_curved() && i < length(slots); ++i) {
      result[i] = columns_->curvature(slots[i]);
    }
    return result;
  }

  // The state of Z step.
  Vector image(const Indices& slots, const Vector& step) const {
    Vector state = Vector::Zero(residual.size());
    columns_->add(slots, step.data(), state);
    return state;
  }

  // The objective falls by step . entry lambda - curvature / 2.
  double curvature(const FreeSet& free_set, const Vector& step, const Vector& image) const {
    return columns_->squared_norm(image) + step.cwiseAbs2().dot(free_set.ridge);
  }

  // Takes a step within the free set's room. One that uses all of it lands exactly on the boundary.
  void advance(const FreeSet& free_set, const Vector& step, const Vector& image) {
    residual -= image;
    for (Index i = 0; i < free_set.size(); ++i) {
      Variable& v = variables_[free_set.slots[i]];
      const Interval& bounds = v.unit.bounds;
      if (step[i] >= bounds.high - v.coef) {
        v.coef = bounds.high;
      } else {
        v.coef = step[i] <= bounds.low - v.coef ? bounds.low : v.coef + step[i];
      }
      travelled_ += std::abs(step[i]) + std::abs(v.coef);
    }
  }

  // The coordinate update: minimises the objective over one coefficient, given its correlation, at
  // the cost of one column. Returns the change. A damping above 1 shortens the step.
  double descend(Index slot, double correlation, double damping = 1) {
    const Variable& v = variables_[slot];
    const Penalty penalty = v.unit.times(strength);
    if (v.coef == 0 && std::abs(correlation) <= penalty.l1 + noise()) return 0;
    const double curvature = damping * columns_->curvature(slot);
    return move(slot, penalty.minimizer(curvature * v.coef + correlation, curvature));
  }

  // Returns the change.
  double move(Index slot, double updated) {
    Variable& v = variables_[slot];
    const double change = updated - v.coef;
    if (change == 0) return 0;
    columns_->add(slot, -change, residual);
    v.coef = updated;
    travelled_ += std::abs(change);
    return change;
  }

  // Updates each active variable once, and returns the changes.
  Vector sweep(double damping = 1) {
    Vector changes(length(active));
    for (Index i = 0; i < length(active); ++i) {
      changes[i] = descend(active[i], columns_->dot(active[i], residual), damping);
    }
    count_sweep();
    return changes;
  }

  void count_sweep() {
    ++context_.counts.sweeps;
    context_.poll();
  }

 private:
  static constexpr std::int32_t kAbsent = -1;

  std::unique_ptr<Columns> columns_;
  const Penalties& penalties_;
  Context& context_;
  std::vector<Variable> variables_;
  std::vector<std::int32_t> slot_of_;
  Indices vacant_;
  std::vector<std::int32_t> is_active_;
  double null_loss_;
  double response_norm_;
  double travelled_ = 0;
  Index admissions_ = 0;
};

}  // namespace pcd::detail
