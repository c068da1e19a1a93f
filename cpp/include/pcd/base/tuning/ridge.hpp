// Wide ridges.
#pragma once

#include "pcd/base/types.hpp"

namespace pcd::detail {

// The dual method needs this many nonzeros for each row,
inline constexpr double kDualSupportShare = 0.5;
// and that share and the ridge, in units of the loss's curvature, must add up to this. Otherwise
// each column that enters changes the Newton system too much for neighbouring lambdas to share it.
inline constexpr double kLeastDualDamping = 1.3;
// At each lambda it saves time in proportion to the share beyond this one,
inline constexpr double kBreakEvenShare = 1.3;
// or this one if the loss couples the rows, when it takes more steps.
inline constexpr double kCoupledBreakEvenShare = 3.0;
// Taking over costs as much as this sum of such savings.
inline constexpr double kTakeOverCost = 15.0;
// A support is expected to grow linearly in log lambda, over at most this factor.
inline constexpr double kLongestGrowth = 100.0;
// The kernel matrix costs as much as the other solver spends on one lambda for every so many rows.
inline constexpr Index kRowsPerDualLambda = 1000;
// A batch of lambdas ends above this share of the last one solved.
inline constexpr double kBatchSpan = 0.6;
// A guess lies on the polynomial through this many solutions.
inline constexpr Index kGuessNodes = 3;
// Their lambdas are at least this factor apart, or the guess would magnify their errors.
inline constexpr double kNodeSpacing = 1.15;
// An older solution than this factor says too little.
inline constexpr double kOldestNode = 8.0;
// Down to this share of the last lambda, its factor may serve, and full steps are tried first.
inline constexpr double kLongestStaleStep = 0.3;
// A batch needs two to four steps. After this many, a new one from better guesses is quicker.
inline constexpr Index kMostBatchSteps = 16;
// A factor costs about as much as one step for every so many rows. It is replaced once the steps
// with it have cost as much.
inline constexpr Index kRowsPerStaleStep = 100;
// A lambda leaves its batch if its mismatch grows to this many times the first.
inline constexpr double kDivergence = 4.0;
// A factor is kept while its steps cut the mismatch to this share.
inline constexpr double kFastDualRate = 0.1;
// Steps and their halvings at one lambda. More mean rounding error, or too weak a ridge.
inline constexpr Index kMostDampedSteps = 60;
// A pass finds the coefficients of at least this many lambdas, and so costs little beside their
// products. With more rows than that it finds more, in no more memory than X as doubles.
inline constexpr Index kLeastLambdasPerPass = 32;
// Besides the columns that the forecast needs, a ScreenedMap takes in those at this share of their
// threshold,
inline constexpr double kSpareScore = 0.9;
// but at most this share of their number. Spares make each step dearer, and a latecomer costs more
// steps and another pass.
inline constexpr double kMostSpareShare = 0.3;
// Where columns crowd the threshold, a small error in the forecast would let in all of them. So
// they are kept to this many times those that are needed now.
inline constexpr double kMostForecastGrowth = 2.5;
// The share of a threshold that skipping points may use up. It is well within that of the spares.
inline constexpr double kDualSkipMargin = 0.03;
// Z b is summed in this many parts, whatever the threads, so that results do not depend on them.
inline constexpr Index kImageParts = 4;
// Outer products are added this many at a time. A band's share of them fits the first-level cache.
inline constexpr Index kOuterProductsAtOnce = 128;

}  // namespace pcd::detail
