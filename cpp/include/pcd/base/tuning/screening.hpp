// The driver and its screening.
#pragma once

#include "pcd/base/types.hpp"

namespace pcd::detail {

// If this many times the working set is all the columns, it takes them all and needs no more
// passes.
inline constexpr double kNearlyAllColumns = 1.5;
// This share of the spare columns, the best, are likely to enter. Once another does, a batch
// ends.
inline constexpr double kLikelyShare = 0.4;
// Examining this many columns,
inline constexpr Index kFewSuspects = 64;
// and p over this, costs less than another pass with more probes.
inline constexpr Index kSuspectDivisor = 10;
// The margin is divided by this whenever it has left too many columns to examine.
inline constexpr double kSkipMarginFall = 4.0;
// Columns whose correlations are computed together in full precision.
inline constexpr Index kSuspectsAtOnce = 32;
// Once a solution is rejected, a new pass is cheaper than examining p over this many columns.
inline constexpr Index kGiveUpDivisor = 32;
// This many groups of them stay in the working set, since most will be wanted anyway.
inline constexpr Index kGroupsKept = 4;
// The best columns are found from a sample in which about this many of them lie.
inline constexpr Index kCutoffSample = 32;
// The share of the threshold that skipping residuals may use up at first.
inline constexpr double kSkipMargin = 0.1;
// For planning memory: a working set widens a sparse column to doubles, and keeps it twice.
inline constexpr double kSparseCopies = 3.0;
// Its room for dense ones grows by half at a time.
inline constexpr double kDenseGrowth = 1.5;
// A working set that is being swept has this many times the spare columns, since a late one costs
// dearly.
inline constexpr double kSweepingGrowth = 2.5;
// Going over to a dense Gram matrix along the way pays only if this many lambdas are left.
inline constexpr Index kLambdasForGram = 8;
// A Gram matrix that was put off is formed if more than this share of the columns look active.
inline constexpr double kActiveShareForGram = 0.6;
// A step to less than this share of a lambda is long: it starts a batch, and is taken in shorter
// ones.
inline constexpr double kLongLambdaStep = 0.5;
// Those end at this share of where they began, below which a support hardly changes.
inline constexpr double kDeepestApproach = 1e-4;
// The least ratio of one such lambda to the last.
inline constexpr double kShortLambdaStep = 0.65;
// Each has this many rounds,
inline constexpr Index kRoughRounds = 2;
// and this tolerance, which is enough to find most of the support.
inline constexpr double kRoughTol = 1e-2;
// Columns are scored on a residual this far beyond the last, as a share of the way from an earlier
// one.
inline constexpr double kForecastTrend = 0.5;
// For the fits that the user's max_iter is not about: the intercepts, the unpenalised columns, a
// Newton step's model.
inline constexpr Index kMostAuxiliaryRounds = 1000;

}  // namespace pcd::detail
