// Stalls, plain coordinate descent, budgets and choosing lambda.
#pragma once

#include "pcd/base/types.hpp"

namespace pcd::detail {

// The fit that bounds the optimum for plain coordinate descent is this many times finer,
inline constexpr double kReferenceTolDivisor = 100.0;
// and has this many rounds, whatever the max_iter of the sweeps.
inline constexpr Index kMostReferenceRounds = 10000;
// Multiply-adds between looks at the clock, which then cost nothing.
inline constexpr Index kWorkPerPoll = 1'000'000;
// A round has made progress if the objective falls by this share,
inline constexpr double kLeastFall = 1e-14;
// or the worst violation falls to this share of what it was.
inline constexpr double kViolationFall = 0.9;
// The solver starts afresh every this many rounds without progress.
inline constexpr Index kSlowRounds = 6;
// After this many, it is at the limit of rounding and gives up.
inline constexpr Index kStuckRounds = 40;

// Below this share of lambda_max, a budget search tries least squares itself.
inline constexpr double kNearPathEnd = 1e-3;
// Until it has a bracket, it divides lambda by this.
inline constexpr double kBudgetStep = 4.0;
// Then each step moves lambda by at least this share, so that a flat stretch is crossed,
inline constexpr double kLeastSecant = 1e-9;
// and one step in this many bisects, which bounds their number.
inline constexpr Index kBisectEvery = 3;
// Enough fits to bracket a budget across the range of doubles and then close in on it.
inline constexpr Index kMostBudgetFits = 300;
// The fits of a budget search first try this share of the tolerance.
inline constexpr double kBudgetTolShare = 1e-3;

// The coefficients that leave-one-out queues for one pass: 32 MB.
inline constexpr Index kMostQueued = 2'000'000;
// The predictions that are held at once for scoring: 32 MB.
inline constexpr Index kMostHeldPredictions = 4'000'000;

}  // namespace pcd::detail
