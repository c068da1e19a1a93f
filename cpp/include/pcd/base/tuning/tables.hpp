// Tables: their Gram matrix, and the elimination of the largest factor.
#pragma once

#include "pcd/base/types.hpp"

namespace pcd::detail {

// With fewer rows than this for each column, a sparse X's Gram matrix is seldom the smaller.
inline constexpr double kRowsForSparseGram = 8.0;
// Forming it takes a pass for every two columns that are not indicators. It takes at most this
// many,
inline constexpr double kMostValuedColumns = 32.0;
// and at most this many products of two indicators for each entry of X.
inline constexpr double kMostPairsPerEntry = 16.0;
// Each such product takes as long as this many multiply-adds of a tiled kernel.
inline constexpr double kPairCost = 30.0;
// Rows are fetched this many ahead, to hide the wait for memory.
inline constexpr Index kRowsAhead = 12;
// An update with one of its columns costs this many streamed multiply-adds for each entry.
inline constexpr double kGramEntryCost = 1.5;
// From this share of nonzeros on, a table's columns take less memory as dense ones, and less time.
inline constexpr double kDenseTableShare = 0.25;

// A factor's levels sum to the intercept, so C can be singular. This share of S's diagonal is added
// to it, which turns a flat direction into a long step that a kink ends. It is far below the
// curvature that one row in a million gives, and far above the rounding error of C.
inline constexpr double kSchurDamping = 1e-8;
// Up to this many times Tuning::small_support, a factor of all the active columns is quicker.
inline constexpr double kLeastSchurSupport = 8.0;
// With less than this share of the columns in the block, eliminating it saves too little.
inline constexpr double kLeastBlockShare = 0.2;
// A level's update of the factor does its k^2 arithmetic this many times faster than a sweep.
inline constexpr double kSchurUpdateSpeedup = 3.0;
// A factor serves a ridge within this ratio of its own, at about a step more for each lambda.
inline constexpr double kStalestSchurRidge = 2.0;
// So on the usual grid it is rebuilt at about this share of the lambdas.
inline constexpr double kSchurRidgeUpkeep = 0.15;
// In one round. A lambda on a path takes one or two, and a cold fit up to twenty or so.
inline constexpr Index kMostSchurSteps = 50;
// A line search ends once the slope has fallen to this share,
inline constexpr double kSchurSlopeShare = 0.05;
// or after this many bisections, of which a step along a flat direction needs about thirty.
inline constexpr Index kMostBisections = 60;
// The pairs among this many of the commonest indicators are summed in a dense triangle, which fits
// the second-level cache.
inline constexpr Index kCommonIndicators = 512;

}  // namespace pcd::detail
