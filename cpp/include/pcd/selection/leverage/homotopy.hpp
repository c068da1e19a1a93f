// The fit without one row, followed past the points at which coefficients reach zero or a bound.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/linalg/ratio_test.hpp"
#include "pcd/selection/leverage/column_hat.hpp"

namespace pcd::detail {

// A solution's members of a ColumnHat, in the solver's units.
struct FreePoint {
  FreePoint(const Problem& problem, const ColumnHat& hat, const LinearModel& fit, Lambda strength)
      : factor(hat.factor()),
        coef(Vector::Zero(padded(length(hat.members())))),
        slope(coef),
        inverse_(hat.members().size()) {
    for (Index i = 0; i < length(hat.members()); ++i) {
      const Index j = hat.members()[i];
      const auto place = std::lower_bound(fit.columns.begin(), fit.columns.end(), j);
      coef[i] = fit.values[place - fit.columns.begin()] * problem.design->stats[j].norm;
      slope[i] = penalties.emplace_back(problem.penalties[j].times(strength)).slope(coef[i], 0);
    }
    drift = factor.solve(slope);
  }

  // Of M^-1. Different rows mostly pin the same few coefficients.
  const Vector& inverse_column(Index i) {
    if (inverse_[i].size() == 0) inverse_[i] = factor.inverse_columns({i}, coef.size());
    return inverse_[i];
  }

  const InverseFactor& factor;  // of M = Z'Z + D
  Vector coef;
  Vector slope;  // of the penalty
  Vector drift;  // how fast the coefficients move as the penalty weakens
  std::vector<Penalty> penalties;

 private:
  std::vector<Vector> inverse_;
};

// A row whose y equals its prediction has no effect on the fit. So move y by t, which moves the
// coefficients by t M^-1 z and the residual by t (1 - leverage), until the residual is zero: t is
// then the row's held-out error. A coefficient that reaches one on the way is pinned, which
// lowers the leverage. No column enters.
struct LeaveOneOutHomotopy {
  Vector motion;    // M^-1 z
  double slack;     // 1 - leverage
  double share;     // of the weight, by which the penalty weakens
  double residual;  // once it has

  double error(FreePoint& point) && {
    // With no slack, the row alone determines some direction. Without the row that direction is
    // dropped, even if nothing penalises it.
    const bool is_alone = slack < kLeastSlack;
    if (is_alone) residual = (1 - share) * point.slope.dot(motion);
    const double tie = is_alone ? kTieBreak * point.coef.dot(motion) / motion.squaredNorm() : 0;
    const double sign = std::copysign(1.0, residual + tie);
    motion *= -sign;

    std::vector<Interval> step_bounds(point.penalties.size());
    for (Index i = 0; i < length(step_bounds); ++i) {
      Penalty penalty = point.penalties[i];
      if (is_alone) penalty.l1 = 1;
      const Interval piece = penalty.piece(point.coef[i], 0);
      const double start = piece.clamp(point.coef[i] + share * point.drift[i]);
      step_bounds[i] = piece.relative_to(start);
    }
    Vector step = Vector::Zero(motion.size());
    std::vector<Vector> pinned;  // M^-1 less their outer products is the inverse of the rest
    for (double left = std::abs(residual), moved = 0;;) {
      RatioTest test{slack < kLeastSlack ? kInfinity : left / slack};
      for (Index i = 0; i < length(step_bounds); ++i)
        test.add(i, motion[i], step_bounds[i].relative_to(step[i]));
      const auto [distance, blocking] = test;
      moved += distance;
      if (!test.is_blocked()) return sign * moved;
      left -= distance * slack;
      step += distance * motion;
      step_bounds[blocking] = {-kInfinity, kInfinity};

      Vector column = point.inverse_column(blocking);
      for (const Vector& other : pinned) column -= other[blocking] * other;
      if (!(column[blocking] > 0)) return sign * moved;
      column *= 1 / std::sqrt(column[blocking]);
      const double along = motion[blocking] / column[blocking];
      motion -= along * column;
      slack += square(along);
      pinned.push_back(std::move(column));
    }
  }
};

}  // namespace pcd::detail
