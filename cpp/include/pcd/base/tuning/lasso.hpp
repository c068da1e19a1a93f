// The lasso subproblem.
#pragma once

#include <array>

#include "pcd/base/types.hpp"

namespace pcd::detail {

// The shares of an extrapolation that are tried in turn, each at the cost of a sweep.
inline constexpr std::array kProjectedFractions{1.0, 0.5, 0.25, 0.05};
// Cycles of sweeps before the KKT conditions are looked at again.
inline constexpr Index kCyclesPerRound = 5;
// The same for iterations of conjugate gradients.
inline constexpr Index kMostConjugateIterations = 100;
// Factoring takes products with the columns this many times faster than a sweep, by tiling,
inline constexpr double kFactorProductSpeedup = 8.0;
// and does its k^3 arithmetic this many times faster,
inline constexpr double kFactorSolveSpeedup = 12.0;
// besides this many multiply-adds for each column.
inline constexpr double kFactorOverhead = 1500.0;
// A factor preconditions a ridge down to its own over this. Beyond, the iterations cost too much.
inline constexpr double kStalestRidge = 16.0;
// Of conjugate gradients with a stale factor, which needs a handful.
inline constexpr Index kMostStaleIterations = 50;
// The multiply-adds of each, beyond its solve.
inline constexpr double kStaleIterationOverhead = 2000.0;
// Columns of the inverse that are computed in one reading of the factor, for the next blocking
// variables.
inline constexpr Index kInverseColumnsAtOnce = 12;
// A column enters only if it violates this many times more than any member, and so is no copy of
// one.
inline constexpr double kCopyMargin = 1.001;
// Most of many violators would leave again, so a round admits this many plus half of the support.
inline constexpr Index kLeastEntering = 8;
// Cycles of sweeps on several lambdas at once, after which each is finished alone.
inline constexpr Index kMostLaneCycles = 60;
// Two solutions predict the next only within this many times their distance apart.
inline constexpr double kLongestTrend = 4.0;
// Keeping a factor up to date along a path costs this share of a new one at each lambda.
inline constexpr double kFactorUpkeep = 0.05;
// Sweeping several lambdas at once costs about as much as two alone.
inline constexpr Index kLeastLanes = 3;
// The last of those lambdas is at least this share of the present one, or it would hold up the
// rest.
inline constexpr double kWidestLanes = 0.2;
// A Newton step with a stale factor is solved to this share of the gap that is wanted.
inline constexpr double kStepAccuracy = 1e-3;
// The residual is recomputed once its drift would take up this share of the gap that is wanted.
inline constexpr double kMostDrift = 0.1;
// Violations are let be while they add at most the tolerance over this to the gap.
inline constexpr double kMarginDivisor = 10.0;
// Unless the solver has stalled they must also be this small, which gives the exact support at
// little cost.
inline constexpr double kUsualMargin = 1e-10;
// The part of a factor that is yet to be made is charged at this share to one lambda, since later
// ones use it too.
inline constexpr double kFactorWriteOff = 0.25;
// A lambda takes about this many solves with the factor, and products with the active columns.
inline constexpr double kNewtonProducts = 4.0;
// The sweeps to expect for a first lambda with more active columns than rows, where they crawl.
inline constexpr Index kSweepsIfWide = 100;
// The same with fewer.
inline constexpr Index kSweepsIfTall = 12;
// A round of sweeps shrinks their changes by at most this factor, since new violators need a look.
inline constexpr double kDeepestReduction = 0.02;
// Nor by more than this times the root of the tolerance, which suffices for a loose one.
inline constexpr double kLooseReduction = 3.0;
// Conjugate gradients shrink the residual by at least this factor, or starting them does not pay.
inline constexpr double kLeastReduction = 0.3;

}  // namespace pcd::detail
