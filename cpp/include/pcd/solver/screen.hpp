// The columns outside the pool: which of them to bring in, and proof that the rest stay at zero.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "pcd/solver/pool.hpp"

namespace pcd::detail {

// A column's "pull" is the L1 strength below which its gradient would move it off zero.
class Screen {
 public:
  Screen(const Design& design, const Penalties& penalties, Pool& pool)
      : design_(design), pool_(pool), p_(penalties.size()), reach_(p_) {
    for (auto* array : {&up_, &down_, &score_}) array->setZero(padded(p_));
    for (Index j = 0; j < p_; ++j) {
      const bool is_candidate = penalties.is_usable(j) && penalties.factor[j] > 0;
      const double inverse = is_candidate ? 1 / (penalties.factor[j] * penalties.scale(j)) : 0;
      up_[j] = penalties.upper[j] > 0 ? inverse : 0;
      down_[j] = penalties.lower[j] < 0 ? -inverse : 0;
      score_[j] = pull(j, design.stats[j].correlation);
      n_candidates_ += Index{is_candidate};
    }
  }

  // Whether the pool holds every column that could be nonzero.
  bool is_complete() const { return is_complete_; }

  // The largest pull on the response, before anything has changed the scores.
  double first_pull() const { return score_.maxCoeff(); }

  // About how many columns would move off zero at this strength.
  Index crowd(double strength) const { return (score_ > strength).count(); }

  void admit_all() {
    Indices columns;
    for (Index j = 0; j < p_; ++j) {
      if (up_[j] != down_[j] && !pool_.holds(j)) columns.push_back(j);
    }
    pool_.admit(columns);
    is_complete_ = true;
  }

  // Scores the columns by their pulls on a residual.
  void look(const Vector& residual) {
    const double scale = norm(residual);
    if (scale == 0) return;
    take_pass((residual / scale).replicate(1, 2));
    score_by_forecast(scale);
  }

  // Replaces the pool's idle columns with the most promising. `appetite` multiplies their number,
  // and `extra` adds to it.
  void refill(double appetite, Index extra) {
    if (is_complete_) return;  // nothing checks the columns any more, so none may leave
    Index busy = 0;
    for (const Index slot : pool_.members) {
      if (is_idle(pool_[slot])) continue;
      score_[pool_[slot].column] = -1;
      ++busy;
    }
    const Tuning& tuning = pool_.runtime().tuning;
    const double spares = tuning.least_spares + real(extra) +
                          tuning.spare_factor * appetite * std::sqrt(real(p_) * real(busy + 10));
    if (1.5 * (spares + real(busy)) >= real(n_candidates_)) return admit_all();

    std::vector<Scored> best = most_promising(static_cast<Index>(spares));
    const auto likely = best.begin() + length(best) * 4 / 10;
    std::nth_element(best.begin(), likely, best.end(), std::greater<>());
    const double doubtful = likely == best.end() ? 0 : likely->first;
    Indices newcomers;
    std::vector<char> is_wanted(p_);
    for (const auto& [score, column] : best) {
      is_wanted[column] = 1;
      if (!pool_.holds(column)) newcomers.push_back(column);
    }
    std::sort(newcomers.begin(), newcomers.end());
    pool_.evict_if([&](const Variable& v) { return is_idle(v) && is_wanted[v.column] == 0; });
    pool_.admit(newcomers);
    for (const Index slot : pool_.members) {
      Variable& v = pool_[slot];
      v.is_long_shot = is_wanted[v.column] != 0 && score_[v.column] < doubtful;
    }
  }

  // Once a long shot has entered, a column from outside the pool may soon want to.
  bool is_running_out() const {
    return std::any_of(pool_.live.begin(), pool_.live.end(), [&](Index slot) {
      return pool_[slot].is_long_shot && pool_[slot].coef != 0;
    });
  }

  // A solution to check, with the L1 strength at which it was found.
  struct Claim {
    const Vector* residual;
    double strength;
    double tolerable;  // a pull from outside the pool beyond this rejects it
    double pull = 0;   // the largest found, if that exceeds the strength
  };

  // Checks a batch in one pass, and scores the columns for the next by the `forecast` residual.
  // Drops the claims from the first that it rejects, and sets the pulls of the others.
  void check(std::vector<Claim>& claims, const Vector& forecast) {
    const Index count = length(claims);
    std::vector<Scored> suspects = find_suspects(claims, forecast);
    const bool is_whole = examine(suspects, claims);
    if (length(claims) == count) return;
    // The solver will go over this ground again.
    for (Index first = 0; first < p_; first += kLine) {
      score_.segment<kLine>(first) = (score_.segment<kLine>(first).max)(scale_ * peaks(first, 0));
    }
    if (is_whole) return;
    const Eigen::ArrayXd scores = score_;
    check(claims, forecast);
    score_ = (score_.max)(scores);
  }

  double pull(Index j, double gradient) const {
    return (std::max)(gradient * up_[j], gradient * down_[j]);
  }

 private:
  using Scored = std::pair<double, Index>;

  static bool is_idle(const Variable& v) { return v.coef == 0 && !v.is_factored && v.unit.l1 > 0; }

  double norm(const Vector& state) const {
    return std::sqrt(pool_.columns().plain().squared_norm(state));
  }

  void score_by_forecast(double scale) {
    for (Index j = 0, p = p_; j < p; ++j) score_[j] = scale * pull(j, reach_.forecast[j]);
  }

  using Line = Eigen::Array<double, kLine, 1>;

  // Bounds on the pulls of kLine columns on any probe but the forecast.
  Line peaks(Index first, double doubt) const {
    const Line high = reach_.high.segment<kLine>(first).cast<double>() + doubt;
    const Line low = reach_.low.segment<kLine>(first).cast<double>() - doubt;
    return ((high * up_.segment<kLine>(first)).max)(low * down_.segment<kLine>(first));
  }

  // The columns outside the pool that the pass cannot clear, the likeliest violators first.
  std::vector<Scored> find_suspects(const std::vector<Claim>& claims, const Vector& forecast) {
    // Residuals over their strengths change slowly, and all have the same threshold for a pull.
    const double threshold = claims.back().strength;
    Block duals(forecast.size(), length(claims));
    for (Index k = 0; k < duals.cols(); ++k) {
      duals.col(k) = *claims[k].residual * (threshold > 0 ? threshold / claims[k].strength : 1);
    }
    Indices anchors{0};
    const double leeway = boldness_ * threshold * lightest_weight();
    const double detour = choose_anchors(duals, 0, duals.cols() - 1, leeway, anchors);

    pool_.runtime().counts.skipped_probes += duals.cols() - length(anchors);

    Block probes(duals.rows(), length(anchors) + 1);
    scale_ = 0;
    for (Index m = 0; m < length(anchors); ++m) {
      probes.col(m) = duals.col(anchors[m]);
      scale_ = (std::max)(scale_, norm(probes.col(m)));
    }
    if (scale_ == 0 || (threshold == 0 && scale_ <= pool_.noise())) return {};
    const double forecast_scale = (std::max)(norm(forecast), scale_);
    probes /= scale_;
    probes.col(length(anchors)) = forecast / forecast_scale;
    take_pass(probes);
    score_by_forecast(forecast_scale);

    const double doubt = reach_.error + detour / scale_;
    const double limit = threshold / scale_;
    std::vector<Scored> suspects = columns_beyond(limit, doubt);
    // Where many columns crowd the threshold, more probes cost less than examining them all.
    const Index affordable = 64 + p_ / 10;
    if (length(suspects) > affordable && detour > 0 &&
        length(suspects) > affordable + length(columns_beyond(limit, reach_.error))) {
      boldness_ /= 4;
      return find_suspects(claims, forecast);
    }
    std::sort(suspects.begin(), suspects.end(), std::greater<>());
    return suspects;
  }

  std::vector<Scored> columns_beyond(double limit, double doubt) const {
    std::vector<Scored> found;
    for (Index first = 0; first < p_; first += kLine) {
      const Line bounds = peaks(first, doubt);
      if (bounds.maxCoeff() <= limit) continue;
      for (Index c = 0; c < kLine; ++c) {
        if (bounds[c] > limit && !pool_.holds(first + c)) found.emplace_back(bounds[c], first + c);
      }
    }
    return found;
  }

  double lightest_weight() const {
    double lightest = kInfinity;
    for (const Index slot : pool_.live) {
      if (pool_[slot].unit.l1 > 0) lightest = (std::min)(lightest, pool_[slot].unit.l1);
    }
    return lightest < kInfinity ? lightest : 0;
  }

  void take_pass(const Block& probes) {
    design_.reach(probes, reach_);
    ++pool_.runtime().counts.passes;
    pool_.runtime().counts.probes += probes.cols();
  }

  // Safe skipping. If a residual lies within e of the segment between two others, no unit column's
  // product with it can pass the extremes of theirs by more than e. Appends the anchors that are
  // needed in (first, last] to keep e within `leeway`, and returns the largest e.
  double choose_anchors(const Block& duals, Index first, Index last, double leeway,
                        Indices& anchors) const {
    if (first == last) return 0;
    const Vector chord = duals.col(last) - duals.col(first);
    const double squared_chord = chord.squaredNorm();
    Scored farthest{0, first};
    for (Index k = first + 1; k < last; ++k) {
      const Vector offset = duals.col(k) - duals.col(first);
      const double along = squared_chord > 0 ? offset.dot(chord) / squared_chord : 0;
      farthest = (std::max)(farthest, {norm(offset - std::clamp(along, 0.0, 1.0) * chord), k});
    }
    if (farthest.first <= leeway) {
      anchors.push_back(last);
      return farthest.first;
    }
    const double before = choose_anchors(duals, first, farthest.second, leeway, anchors);
    return (std::max)(before, choose_anchors(duals, farthest.second, last, leeway, anchors));
  }

  // Computes the suspects' gradients in full precision. Gives up, returning false, if most of them
  // may be owed to rejected claims and a pass over the other claims would cost less.
  bool examine(const std::vector<Scored>& suspects, std::vector<Claim>& claims) {
    constexpr Index kGroup = 32;
    const Index count = length(claims);
    for (Index first = 0; first < length(suspects) && !claims.empty(); first += kGroup) {
      if (length(claims) < count && length(suspects) - first > p_ / 32) return false;
      Indices columns;
      for (Index i = first; i < (std::min)(first + kGroup, length(suspects)); ++i) {
        columns.push_back(suspects[i].second);
      }
      const Indices slots = pool_.admit(columns);
      for (Index k = 0; k < length(claims); ++k) {
        Claim& claim = claims[k];
        const Vector gradients = pool_.columns().plain().dots(slots, *claim.residual);
        for (Index i = 0; i < length(slots); ++i) {
          const double exact = pull(columns[i], soft_threshold(gradients[i], pool_.noise()));
          if (exact <= (std::max)(claim.strength, claim.pull)) continue;
          claim.pull = exact;
          score_[columns[i]] = kInfinity;  // however the pass ranks it
        }
        if (claim.pull > claim.tolerable) claims.resize(k);
      }
      // The first few groups will mostly be wanted anyway. The others only pass through.
      Index position = 0;
      const Index staying = length(pool_.members) - length(slots);
      if (first >= 4 * kGroup)
        pool_.evict_if([&](const Variable& /*v*/) { return position++ >= staying; });
      pool_.runtime().poll();
    }
    return true;
  }

  std::vector<Scored> most_promising(Index count) const {
    // A sample gives a cutoff that leaves a few more than are wanted, and saves ranking them all.
    const Index stride = 1 + count / 32;
    std::vector<double> sample;
    for (Index j = 0; j < p_; j += stride) sample.push_back(score_[j]);
    const auto cutoff = sample.begin() + (std::min)(length(sample) - 1, 3 * count / (2 * stride));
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
  Pool& pool_;
  Index p_;
  Eigen::ArrayXd up_;    // pull per unit of positive gradient, or 0 if the column cannot rise
  Eigen::ArrayXd down_;  // the same for a negative gradient
  Eigen::ArrayXd score_;
  Reach reach_;
  double scale_ = 0;       // what the last pass divided its residuals by
  double boldness_ = 0.1;  // the share of the threshold that skipping residuals may use up
  Index n_candidates_ = 0;
  bool is_complete_ = false;
};

}  // namespace pcd::detail
