// The columns outside the working set: which of them to bring in, and proof that the rest stay at
// zero.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/penalty/entry_lambda.hpp"
#include "pcd/solver/screening/safe_skipping.hpp"
#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

// A solution to check, with the L1 strength at which it was found.
struct KktCheck {
  const Vector* residual;
  double strength;
  double tolerable;         // an entry lambda from outside the working set beyond this rejects it
  double entry_lambda = 0;  // the largest found, if that exceeds the strength
};

class KktScreen {
 public:
  KktScreen(const Design& design, const Penalties& penalties, WorkingSet& set)
      : design_(design), set_(set), p_(penalties.size()), pass_(p_) {
    for (auto* array : {&up_, &down_, &score_}) array->setZero(padded(p_));
    for (Index j = 0; j < p_; ++j) {
      const EntryLambda entry = EntryLambda::of(penalties, j);
      up_[j] = entry.up;
      down_[j] = entry.down;
      score_[j] = entry_lambda(j, design.stats[j].correlation);
      n_candidates_ += Index{entry.is_possible()};
    }
  }

  // Whether the working set holds every column that could be nonzero.
  bool is_complete() const { return is_complete_; }

  // The largest entry lambda on the response, before anything has changed the scores.
  double first_entry_lambda() const { return score_.maxCoeff(); }

  // About how many columns would move off zero at this strength.
  Index violator_count(double strength) const { return (score_ > strength).count(); }

  void admit_all() {
    Indices columns;
    for (Index j = 0; j < p_; ++j) {
      if (up_[j] != down_[j] && !set_.holds(j)) columns.push_back(j);
    }
    set_.admit(columns);
    is_complete_ = true;
  }

  // Scores the columns by their entry lambdas on a residual.
  void score_by(const Vector& residual) {
    const double scale = norm(residual);
    if (scale == 0) return;
    take_pass((residual / scale).replicate(1, 2));
    score_by_forecast(scale);
  }

  // Replaces the working set's idle columns with the most promising. `growth_factor` multiplies
  // their number, and `extra` adds to it.
  void refill(double growth_factor, Index extra) {
    if (is_complete_) return;  // nothing checks the columns any more, so none may leave
    Index in_use = 0;
    for (const Index slot : set_.members) {
      if (is_idle(set_[slot])) continue;
      score_[set_[slot].column] = -1;
      ++in_use;
    }
    const double spares =
        real(extra) + set_.context().tuning.spares(real(p_), real(in_use), growth_factor);
    if (kNearlyAllColumns * (spares + real(in_use)) >= real(n_candidates_)) return admit_all();

    std::vector<Scored> best = most_promising(static_cast<Index>(spares));
    const auto likely = best.begin() + static_cast<Index>(real(length(best)) * kLikelyShare);
    std::nth_element(best.begin(), likely, best.end(), std::greater<>());
    const double marginal_score = likely == best.end() ? 0 : likely->first;
    Indices newcomers;
    std::vector<char> is_wanted(p_);
    for (const auto& [score, column] : best) {
      is_wanted[column] = 1;
      if (!set_.holds(column)) newcomers.push_back(column);
    }
    std::sort(newcomers.begin(), newcomers.end());
    set_.evict_if([&](const Variable& v) { return is_idle(v) && is_wanted[v.column] == 0; });
    set_.admit(newcomers);
    for (const Index slot : set_.members) {
      Variable& v = set_[slot];
      v.is_marginal = is_wanted[v.column] != 0 && score_[v.column] < marginal_score;
    }
  }

  // Once a marginal column has entered, a column from outside the working set may soon want to.
  bool is_running_out() const {
    return std::any_of(set_.active.begin(), set_.active.end(),
                       [&](Index slot) { return set_[slot].is_marginal && set_[slot].coef != 0; });
  }

  // Checks a batch in one pass, and scores the columns for the next by the `forecast` residual.
  // Drops the checks from the first that it rejects, and sets the entry lambdas of the others.
  void check(std::vector<KktCheck>& checks, const Vector& forecast) {
    const Index count = length(checks);
    std::vector<Scored> suspects = find_suspects(checks, forecast);
    const bool is_whole = examine(suspects, checks);
    if (length(checks) == count) return;
    // The solver will go over this ground again.
    for (Index first = 0; first < p_; first += kLine) {
      score_.segment<kLine>(first) =
          (score_.segment<kLine>(first).max)(scale_ * max_entry_lambdas(first, 0));
    }
    if (is_whole) return;
    const Eigen::ArrayXd scores = score_;
    check(checks, forecast);
    score_ = (score_.max)(scores);
  }

  double entry_lambda(Index j, double correlation) const {
    return EntryLambda{up_[j], down_[j]}.at(correlation);
  }

 private:
  using Scored = std::pair<double, Index>;

  static bool is_idle(const Variable& v) {
    return v.coef == 0 && !v.is_factored && v.unit.is_penalized();
  }

  double norm(const Vector& state) const { return std::sqrt(set_.plain().squared_norm(state)); }

  void score_by_forecast(double scale) {
    for (Index j = 0, p = p_; j < p; ++j) score_[j] = scale * entry_lambda(j, pass_.forecast[j]);
  }

  using Line = Eigen::Array<double, kLine, 1>;

  // Bounds on the entry lambdas of kLine columns on any probe but the forecast.
  Line max_entry_lambdas(Index first, double error) const {
    const Line high = pass_.high.segment<kLine>(first).cast<double>() + error;
    const Line low = pass_.low.segment<kLine>(first).cast<double>() - error;
    return ((high * up_.segment<kLine>(first)).max)(low * down_.segment<kLine>(first));
  }

  // The columns outside the working set that the pass cannot clear, the likeliest violators first.
  std::vector<Scored> find_suspects(const std::vector<KktCheck>& checks, const Vector& forecast) {
    // Residuals over their strengths change slowly, and all have the same threshold for an entry
    // lambda.
    const double threshold = checks.back().strength;
    MatrixXd duals(forecast.size(), length(checks));
    for (Index k = 0; k < duals.cols(); ++k) {
      duals.col(k) = *checks[k].residual * (threshold > 0 ? threshold / checks[k].strength : 1);
    }
    Indices knots{0};
    const double leeway = skip_margin_ * threshold * lightest_weight();
    const double detour = choose_knots(set_.plain(), duals, 0, duals.cols() - 1, leeway, knots);

    set_.context().counts.skipped_probes += duals.cols() - length(knots);

    MatrixXd probes(duals.rows(), length(knots) + 1);
    scale_ = 0;
    for (Index m = 0; m < length(knots); ++m) {
      probes.col(m) = duals.col(knots[m]);
      scale_ = (std::max)(scale_, norm(probes.col(m)));
    }
    if (scale_ == 0 || (threshold == 0 && scale_ <= set_.noise())) return {};
    const double forecast_scale = (std::max)(norm(forecast), scale_);
    probes /= scale_;
    probes.col(length(knots)) = forecast / forecast_scale;
    take_pass(probes);
    score_by_forecast(forecast_scale);

    const double error = pass_.error + detour / scale_;
    const double limit = threshold / scale_;
    std::vector<Scored> suspects = columns_beyond(limit, error);
    // Where many columns are near the threshold, more probes cost less than examining them all.
    const Index affordable = kFewSuspects + p_ / kSuspectDivisor;
    if (length(suspects) > affordable && detour > 0 &&
        length(suspects) > affordable + length(columns_beyond(limit, pass_.error))) {
      skip_margin_ /= kSkipMarginFall;
      return find_suspects(checks, forecast);
    }
    std::sort(suspects.begin(), suspects.end(), std::greater<>());
    return suspects;
  }

  std::vector<Scored> columns_beyond(double limit, double error) const {
    std::vector<Scored> found;
    for (Index first = 0; first < p_; first += kLine) {
      const Line bounds = max_entry_lambdas(first, error);
      if (bounds.maxCoeff() <= limit) continue;
      for (Index c = 0; c < kLine; ++c) {
        if (bounds[c] > limit && !set_.holds(first + c)) found.emplace_back(bounds[c], first + c);
      }
    }
    return found;
  }

  double lightest_weight() const {
    double lightest = kInfinity;
    for (const Index slot : set_.active) {
      const Penalty& unit = set_[slot].unit;
      if (unit.is_penalized()) lightest = (std::min)(lightest, unit.threshold());
    }
    return lightest < kInfinity ? lightest : 0;
  }

  void take_pass(const MatrixXd& probes) {
    design_.bound_correlations(probes, pass_);
    ++set_.context().counts.passes;
    set_.context().counts.probes += probes.cols();
  }

  // Computes the suspects' correlations in full precision. Gives up, returning false, if most of
  // them may be owed to rejected checks and a pass over the other checks would cost less.
  bool examine(const std::vector<Scored>& suspects, std::vector<KktCheck>& checks) {
    const Index count = length(checks);
    for (Index first = 0; first < length(suspects) && !checks.empty(); first += kSuspectsAtOnce) {
      if (length(checks) < count && length(suspects) - first > p_ / kGiveUpDivisor) return false;
      Indices columns;
      for (Index i = first; i < (std::min)(first + kSuspectsAtOnce, length(suspects)); ++i) {
        columns.push_back(suspects[i].second);
      }
      const Indices slots = set_.admit(columns);
      for (Index k = 0; k < length(checks); ++k) {
        KktCheck& check = checks[k];
        const Vector correlations = set_.plain().dots(slots, *check.residual);
        for (Index i = 0; i < length(slots); ++i) {
          const double exact =
              entry_lambda(columns[i], soft_threshold(correlations[i], set_.noise()));
          if (exact <= (std::max)(check.strength, check.entry_lambda)) continue;
          check.entry_lambda = exact;
          score_[columns[i]] = kInfinity;  // however the pass ranks it
        }
        if (check.entry_lambda > check.tolerable) checks.resize(k);
      }
      // The first few groups will mostly be wanted anyway. The others only pass through.
      Index position = 0;
      const Index staying = length(set_.members) - length(slots);
      if (first >= kGroupsKept * kSuspectsAtOnce)
        set_.evict_if([&](const Variable& /*v*/) { return position++ >= staying; });
      set_.context().poll();
    }
    return true;
  }

  std::vector<Scored> most_promising(Index count) const {
    // A sample gives a cutoff that leaves a few more than are wanted, and saves ranking them all.
    const Index stride = 1 + count / kCutoffSample;
    std::vector<double> sample;
    for (Index j = 0; j < p_; j += stride) sample.push_back(score_[j]);
    const auto cutoff =
        sample.begin() + (std::min)(length(sample) - 1, (count + count / 2) / stride);
    std::nth_element(sample.begin(), cutoff, sample.end(), std::greater<>());
    std::vector<Scored> best;
    for (const double least : {*cutoff, 0.0}) {
      best.clear();
      for (Index j = 0; j < p_; ++j) {
        if (score_[j] >= least && score_[j] > 0) best.emplace_back(score_[j], j);
      }
      if (length(best) < count) continue;
      std::nth_element(best.begin(), best.begin() + count - 1, best.end(), std::greater<>());
      best.resize(count);
      break;
    }
    return best;
  }

  const Design& design_;
  WorkingSet& set_;
  Index p_;
  Eigen::ArrayXd up_;  // each column's EntryLambda, laid out for vector instructions
  Eigen::ArrayXd down_;
  Eigen::ArrayXd score_;
  CorrelationBounds pass_;
  double scale_ = 0;  // what the last pass divided its residuals by
  double skip_margin_ = kSkipMargin;
  Index n_candidates_ = 0;
  bool is_complete_ = false;
};

}  // namespace pcd::detail
