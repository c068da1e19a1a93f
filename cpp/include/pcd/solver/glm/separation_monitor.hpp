// Watches the Newton steps of an unpenalised fit. Near a minimiser they vanish. With none, they
// stay long while their gain vanishes, and an exact test then decides.
#pragma once

#include <cmath>
#include <optional>
#include <utility>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/solver/glm/separation.hpp"

namespace pcd::detail {

class SeparationMonitor {
 public:
  SeparationMonitor(const WorkingSet& set, const ScaledLoss& loss) : set_(set), loss_(loss) {}

  void restart() {
    short_steps_ = 0;
    is_flat_ = false;
  }

  // Takes note of a step in eta, with its step' H step, and returns whether the fit may end.
  template <class Gain>
  bool has_settled(const Solution& solution, const Vector& step, const Gain& gain) {
    const bool is_long = loss_.max_change(step) > kLongNewtonStep;
    short_steps_ = solution.converged && !is_long ? short_steps_ + 1 : 0;
    if (short_steps_ == 2) return true;
    if (!is_long || gain() > kFlatGain * (std::max)(loss_.null_loss(), set_.response_norm())) {
      return solution.iterations >= kMostRoundsIfSeparated && !test().empty();
    }
    is_flat_ = true;
    return solution.converged || !test().empty();
  }

  // At the end of a fit. Short steps prove that a minimiser exists, unless rounding has hidden some
  // rows from them.
  Indices separating_columns(const Vector& eta) {
    const double depth = loss_.max_change(eta - loss_.null_eta(eta.size() / loss_.classes()));
    const bool is_proven = short_steps_ >= 2 && depth + loss_.offset_range() < kVisibleDepth;
    return is_proven ? Indices() : test();
  }

 private:
  // Where the exact test has no answer, that of the Newton steps stands.
  Indices test() {
    Indices slots;
    Indices columns;
    Index spares = kMostSparesToSeparate;
    for (const Index slot : set_.members) {
      const Variable& v = set_[slot];
      if (std::isfinite(v.unit.bounds.high) && std::isfinite(v.unit.bounds.low)) continue;
      if (v.coef == 0 && spares-- <= 0) continue;
      slots.push_back(slot);
      columns.push_back(v.column);
    }
    if (std::exchange(tested_, columns) != columns) {
      verdict_ = find_separating(set_, slots, loss_);
      for (Index i = 0; verdict_ && i < length(*verdict_); ++i)
        (*verdict_)[i] = set_[(*verdict_)[i]].column;
    }
    const bool is_untested = real(length(slots)) > set_.context().tuning.most_to_separate;
    return verdict_.value_or(is_flat_ || (is_untested && has_lost_rows()) ? columns : Indices());
  }

  // One long step can take rows so far that they show no curvature, and cause no more steps.
  bool has_lost_rows() const {
    const Loss& loss = loss_.loss();
    const auto curvature = loss.curvature.array();
    return ((curvature > 0 && curvature < loss.least_curvature()).rowwise().any() &&
            loss.share.array() > 0)
        .any();
  }

  const WorkingSet& set_;
  const ScaledLoss& loss_;
  Index short_steps_ = 0;  // in a row, and certified
  bool is_flat_ = false;   // some step was long and gained nothing
  Indices tested_;         // the columns of the last test
  std::optional<Indices> verdict_;
};

}  // namespace pcd::detail
