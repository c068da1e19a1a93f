// The columns that the solver is working on, their coefficients, and the residual.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/penalty/penalties.hpp"
#include "pcd/solver/solution.hpp"

namespace pcd::detail {

struct Variable {
  double coef = 0;
  double correlation = 0;  // z . residual
  double predicted = 0;    // the correlation or, on arriving at a lambda, a prediction of it
  double earlier_correlation = 0;

  // More error in the correlation, from counting the column as dependent on others.
  double error = 0;

  Penalty unit;  // at unit strength
  Index column = 0;
  bool is_factored = false;
  bool is_marginal = false;  // among the least promising when the working set was chosen
};

class WorkingSet {
 public:
  // If the columns have an inner product of their own, `plain` are the same without it.
  WorkingSet(std::unique_ptr<Columns> columns, const Penalties& penalties, Context& context,
             const Columns* plain = nullptr)
      : residual(columns->response()),
        columns_(std::move(columns)),
        plain_(plain != nullptr ? *plain : *columns_),
        penalties_(penalties),
        context_(context),
        slot_of_(penalties.size(), kAbsent),
        null_loss_(columns_->squared_norm(residual) / 2),
        response_norm_(std::sqrt(plain_.squared_norm(plain_.response()))) {}

  Lambda strength;
  Indices members;  // the slots in use
  Indices active;   // those that are nonzero or may become so, as of the last correlations

  // Updated by each step as intended, not as rounded into the coefficients. Steps too small to
  // change a large coefficient can thus still make the residual a good dual point.
  Vector residual;

  const Columns& columns() const { return *columns_; }
  const Columns& plain() const { return plain_; }
  Context& context() const { return context_; }
  Variable& operator[](Index slot) { return variables_[slot]; }
  const Variable& operator[](Index slot) const { return variables_[slot]; }
  Penalty penalty(Index slot) const { return variables_[slot].unit.times(strength); }
  bool holds(Index column) const { return slot_of_[column] != kAbsent; }
  Index slot_of(Index column) const { return slot_of_[column]; }

  Index capacity() const { return length(variables_); }  // of slots

  // The columns that have joined, all told.
  Index admissions() const { return admissions_; }

  bool has_unpenalized() const { return has_unpenalized_; }  // or has had

  double null_loss() const { return null_loss_; }
  double response_norm() const { return response_norm_; }

  // The rounding error of a correlation.
  double noise() const { return kSumRounding * response_norm_; }

  // A bound on the distance from `residual` to the true one.
  double drift() const { return kEpsilon * (stepped_ + rounded_); }

  // The sizes of all the steps that `residual` has followed since it was last computed.
  double stepped() const { return stepped_; }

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
      has_unpenalized_ = has_unpenalized_ || !variables_[slot].unit.is_penalized();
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

  // Orders the members by cost, since loops of like lengths are predicted, and then by feature.
  void arrange() {
    std::vector<std::tuple<double, Index, Index>> keys;
    keys.reserve(members.size());
    for (const Index slot : members) {
      const Index column = variables_[slot].column;
      keys.emplace_back(plain_.cost(slot), plain_.feature_of(column), column);
    }
    const auto newcomers = std::is_sorted_until(keys.begin(), keys.end());
    std::stable_sort(newcomers, keys.end());
    std::inplace_merge(keys.begin(), newcomers, keys.end());
    for (Index i = 0; i < length(keys); ++i) members[i] = slot_of(std::get<2>(keys[i]));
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
    stepped_ = rounded_ = 0;
    for (const Index slot : members) {
      if (variables_[slot].coef == 0) continue;
      slots.push_back(slot);
      stepped_ += std::abs(factors.emplace_back(-variables_[slot].coef));
    }
    residual = columns_->response();
    columns_->add(slots, factors.data(), residual);
  }

  void update_correlations() {
    columns_->tidy(residual);
    const Vector correlations = columns_->dots(members, residual);
    context_.counts.column_products += length(members);
    set_predicted([&](Index i, Variable& v) { return v.correlation = correlations[i]; });
  }

  // Only those that a step by the predictions can use, and it keeps the predictions.
  void update_likely_correlations() {
    Indices slots(members.size());
    Index count = 0;
    for (const Index slot : members) {
      slots[count] = slot;
      count += Index{is_close_to_active(variables_[slot])} | Index{variables_[slot].is_factored};
    }
    slots.resize(count);
    const Vector correlations = columns_->dots(slots, residual);
    context_.counts.column_products += count;
    for (Index i = 0; i < count; ++i) variables_[slots[i]].correlation = correlations[i];
  }

  // Nonzero, or predicted to be about to enter.
  bool is_close_to_active(const Variable& v) const {
    return (Index{v.coef != 0} | Index{std::abs(v.predicted) >
                                       kCloseToActive * v.unit.times(strength).threshold()}) != 0;
  }

  // Sets each member's predicted correlation to predict(position, variable), and finds the active
  // ones.
  template <class Predict>
  void set_predicted(const Predict& predict) {
    active.resize(members.size());
    is_active_.resize(members.size());
    Index count = 0;
    const Lambda lambda = strength;
    for (Index i = 0, size = length(members); i < size; ++i) {
      Variable& v = variables_[members[i]];
      v.predicted = predict(i, v);
      is_active_[i] = static_cast<std::int32_t>(
          Index{v.coef != 0} | Index{std::abs(v.predicted) > v.unit.times(lambda).threshold()});
    }
    // No branch, for the active ones lie among the others at random. And a loop of its own, or each
    // load above would wait to learn where the last store went.
    for (Index i = 0, size = length(members); i < size; ++i) {
      active[count] = members[i];
      count += is_active_[i];
    }
    active.resize(count);
  }

  // Padded with ones.
  Vector curvatures(const Indices& slots) const {
    Vector result = Vector::Ones(padded(length(slots)));
    for (Index i = 0, count = columns_->is_plain() ? 0 : length(slots); i < count; ++i) {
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

  // Moves the slots by a step, whose image is given. One that reaches a bound lands exactly on it.
  void advance(const Indices& slots, const Vector& step, const Vector& image) {
    residual -= image;
    for (Index i = 0; i < length(slots); ++i) {
      Variable& v = variables_[slots[i]];
      const Interval& bounds = v.unit.bounds;
      if (step[i] >= bounds.high - v.coef) {
        v.coef = bounds.high;
      } else {
        v.coef = step[i] <= bounds.low - v.coef ? bounds.low : v.coef + step[i];
      }
      stepped_ += std::abs(step[i]);
      rounded_ += std::abs(v.coef);
    }
  }

  // Sets one coefficient, at the cost of its column. Returns the change.
  double move(Index slot, double updated) {
    Variable& v = variables_[slot];
    const double change = updated - v.coef;
    if (change == 0) return 0;
    columns_->add(slot, -change, residual);
    v.coef = updated;
    stepped_ += std::abs(change);
    return change;
  }

  void count_sweep() {
    ++context_.counts.sweeps;
    context_.poll();
  }

 private:
  static constexpr std::int32_t kAbsent = -1;

  std::unique_ptr<Columns> columns_;
  const Columns& plain_;
  const Penalties& penalties_;
  Context& context_;
  std::vector<Variable> variables_;
  std::vector<std::int32_t> slot_of_;
  Indices vacant_;
  std::vector<std::int32_t> is_active_;
  double null_loss_;
  double response_norm_;
  double stepped_ = 0;
  double rounded_ = 0;  // the sizes of the coefficients into which those were rounded
  Index admissions_ = 0;
  bool has_unpenalized_ = false;
};

}  // namespace pcd::detail
