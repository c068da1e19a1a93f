// Proportional hazards: the saturated less the fitted log partial likelihood.
#pragma once

#include <algorithm>
#include <cmath>

#include "pcd/base/tolerances.hpp"
#include "pcd/loss/risk_sets.hpp"

namespace pcd::detail {

class Cox final : public Loss {
 public:
  static constexpr FamilyRecord kFamily{"cox",
                                        "Cox",
                                        Response::survival,
                                        Structure::couples_rows,
                                        exponentiate_link,
                                        nullptr,
                                        "an event",
                                        "some events from the rows that outlive them",
                                        "hazard_ratio"};

  explicit Cox(const Observations& data)
      : Loss(data.weights),
        sets_(data.y, share, data.options.strata, data.options.ties.value_or(Ties::efron)),
        share_(sets_.size()),
        event_(sets_.size()),
        times_(length(sets_.groups), 2) {
    const MatrixXd& y = data.y;
    const Vector& strata = data.options.strata;
    for (Index k = 0; k < sets_.size(); ++k) {
      share_[k] = share[sets_.rows[k]];
      event_[k] = y(sets_.rows[k], 1);
    }
    root_ = share_.sqrt();
    // At best, each group's events are equally likely and dwarf all else in their risk set.
    Array events(sets_.mass.size());
    for (Index t = 0; t < events.size(); ++t) {
      const auto [first, last, removed] = sets_.terms[t];
      events[t] = removed > 0 ? events[t - 1] : share_.segment(first, last + 1 - first).sum();
    }
    for (Index t = 0; t < events.size(); ++t) events[t] *= 1 - sets_.terms[t].removed;
    saturated_ = (sets_.mass * events.log()).sum();
    for_each_group_by_time([&](const RiskSets::Group& group, Index step) {
      const Index row = sets_.rows[group.first];
      times_(step, 0) = strata.size() > 0 ? strata[row] : 0;
      times_(step, 1) = y(row, 0);
    });
  }

  void expand(const MatrixXd& predictor) override {
    exponent_.resize(sets_.size());
    for (Index k = 0; k < sets_.size(); ++k) exponent_[k] = predictor(sets_.rows[k]);
    const double range = exponent_.maxCoeff() - exponent_.minCoeff();
    choose_shifts();
    risk_ = exponent_ -= shift_;
    exponentiate(risk_, range);
    sums_ = sets_.accumulate(carry_, [&](Index k) { return share_[k] * risk_[k]; });
    denominator_ = sets_.by_term(carry_, sums_);
    hazard_.resize(sets_.size());
    sets_.by_place(carry_, sets_.mass / denominator_, [&](Index k, double hazard) {
      hazard_[k] = hazard;
      residual(sets_.rows[k]) = event_[k] - (curvature(sets_.rows[k]) = risk_[k] * hazard);
    });
  }

  double value() const override {
    const double fitted =
        (sets_.mass * denominator_.log()).sum() - (share_ * event_ * exponent_).sum();
    return (std::max)(fitted - saturated_, 0.0);
  }

  // Each event picks a row from its risk set by a chain of tosses: the row at this place, or one
  // before it? A dual point fixes how much weight comes to each toss and how it is split, so the
  // gap is at most the sum of the tosses' binomial gaps.
  double fenchel_gap(const MatrixXd& dual) const override {
    const Index n = sets_.size();
    Array change(n);
    for (Index k = 0; k < n; ++k) {
      change[k] = share_[k] * (residual(sets_.rows[k]) - dual(sets_.rows[k]));
    }
    const Array totals = sets_.accumulate(sets_.starts, [&](Index k) { return change[k]; });
    const double size = 1 + totals.abs().maxCoeff() * std::sqrt(real(n));
    for (Index k = 1; k <= n; ++k) {
      const bool ends_stratum = k == n || sets_.starts[k] == 0;
      if (ends_stratum && !(std::abs(totals[k]) <= kRunningSumRounding * size)) return kInfinity;
    }
    const Array inverse = 1 / sums_.tail(n);
    const Array here = share_ * risk_ * inverse;
    const Array before = carry_ * sums_.head(n) * inverse;
    const Array arriving = sums_.tail(n) * hazard_ + totals.tail(n);
    change = change * before - sets_.starts * totals.head(n) * here;
    const Vector ones = Vector::Ones(n);
    return divergence(change, arriving * here, ones, size) +
           divergence(-change, arriving * before, ones, size);
  }

  // Each event is above its risk set if it is above the rows that join there, and the next event.
  std::vector<Ordering> recession_cone() const override {
    std::vector<Ordering> cone;
    for (const auto& [begin, first, end] : sets_.groups) {
      const Index event = sets_.rows[first];
      if (sets_.starts[begin] > 0) cone.push_back({event, sets_.rows[begin - 1]});
      for (Index k = begin; k < end; ++k) {
        if (k != first) cone.push_back({event, sets_.rows[k]});
        if (k > first) cone.push_back({sets_.rows[k], event});
      }
    }
    return cone;
  }

  double magnitude() const override { return 1 - saturated_; }

  Coupling coupling() const override {
    return
        [&sets = sets_, carry = carry_, risk = Array(root_ * risk_),
         curvature = Array(sets_.mass / denominator_.square())](const double* step, double* out) {
          const Array sums =
              sets.accumulate(carry, [&](Index k) { return risk[k] * step[sets.rows[k]]; });
          sets.by_place(carry, curvature * sets.by_term(carry, sums),
                        [&](Index k, double sum) { out[sets.rows[k]] -= risk[k] * sum; });
        };
  }

  MatrixXd event_times() const override { return times_; }

  Vector log_hazard() const override {
    // Each term's hazard goes in whole, where by_place would give tied events only part of it.
    Array steps = Array::Zero(sets_.size());
    const Array hazards = sets_.mass / denominator_;
    for (Index t = 0; t < hazards.size(); ++t) steps[sets_.terms[t].last] += hazards[t];
    Array totals(times_.rows());
    Array shifts(times_.rows());
    for_each_group_by_time([&](const RiskSets::Group& group, Index step) {
      const bool goes_on = group.end < sets_.size() && carry_[group.end] > 0;
      totals[step] = steps[group.end - 1] + (goes_on ? carry_[group.end] * totals[step - 1] : 0);
      shifts[step] = shift_[group.first];
    });
    return totals.log() - shifts;
  }

 private:
  // Calls visit(group, its rank by stratum and then by time).
  template <class Visit>
  void for_each_group_by_time(const Visit& visit) const {
    const auto& groups = sets_.groups;
    for (Index first = 0, end = 1; first < length(groups); first = end++) {
      while (end < length(groups) && sets_.starts[groups[end].begin] > 0) ++end;
      for (Index g = end; g-- > first;) visit(groups[g], first + end - 1 - g);
    }
  }

  // Exponents are taken from the largest predictor or, if that would leave some risk set to
  // underflow, from the largest in each.
  void choose_shifts() {
    double top = exponent_.maxCoeff();
    shift_.setConstant(sets_.size(), top);
    carry_ = sets_.starts;
    if (top - exponent_.minCoeff() < kWidestCommonShift) return;
    for (const auto& [begin, first, end] : sets_.groups) {
      const double earlier = sets_.starts[begin] > 0 ? top : -kInfinity;
      top = (std::max)(earlier, exponent_.segment(begin, end - begin).maxCoeff());
      shift_.segment(begin, end - begin) = top;
      carry_[begin] = sets_.starts[begin] * std::exp((std::max)(earlier - top, kLeastExponent));
    }
  }

  RiskSets sets_;
  Array share_;  // by place, as are the arrays below
  Array root_;
  Array event_;
  MatrixXd times_;
  double saturated_ = 0;

  Array shift_;
  Array carry_;
  Array exponent_;  // the predictor less the shift
  Array risk_;
  Array sums_;
  Array hazard_;
  Array denominator_;  // by term
};

}  // namespace pcd::detail
