// Proximal Newton and separation.
#pragma once

#include "pcd/base/types.hpp"

namespace pcd::detail {

// Sweeps also take the variables that are predicted to reach this share of their thresholds. That
// costs less than another round for the few of them that do enter.
inline constexpr double kCloseToActive = 0.99;
// The slowest variables are updated this many more times in each sweep,
inline constexpr Index kFocusedRepeats = 4;
// and are over-relaxed by this damping, since they creep.
inline constexpr double kFocusedDamping = 0.85;
// The classes of one feature that are updated together. Each count has a kernel of its own, and
// larger blocks are rare.
inline constexpr Index kLargestFeatureBlock = 8;
// As a share of the diagonal. It turns a flat direction of a block into a long step, which a kink
// ends.
inline constexpr double kLeastBlockPivot = 1e-8;
// A feature's products with all classes at once are this many times faster than one by one.
inline constexpr double kAllClassesSpeedup = 4.0;
// Rows that are centred together. Their classes fit the first-level cache.
inline constexpr Index kRowsAtOnce = 256;
// A row's curvature is at least this times its residual, which keeps the step of a badly fitted row
// finite.
inline constexpr double kLeastCurvaturePerResidual = 1e-9;
// In a rough model it is this, so that no row asks for its predictor to move by more than 5.
inline constexpr double kRoughCurvaturePerResidual = 0.2;
// Sweeps solve a model only roughly after a step to less than this share of the last lambda,
inline constexpr double kRoughLambdaStep = 0.75;
// or while the last model's error was over this and the tolerance, since another will follow,
inline constexpr double kRoughError = 1e-4;
// but only this many times at one lambda. Three or four are usual.
inline constexpr Index kMostRoughModels = 8;
// The same as kFactorUpkeep, for a Hessian that goes stale.
inline constexpr double kHessianUpkeep = 0.3;
// A quadratic model is solved to this share of the tolerance, which leaves the rest for its error.
inline constexpr double kModelTolShare = 0.7;
// After this many rounds a new model helps more than solving the old one.
inline constexpr Index kMostRoundsOnOneModel = 12;
// If solving a model does not lower the true gap, the next is solved this many times more finely.
inline constexpr double kTightening = 10.0;
// A Hessian is replaced if a step leaves more than this share of the gap.
inline constexpr double kStaleHessianRate = 0.25;
// The same as kLongestTrend, for the linear predictor against log lambda.
inline constexpr double kLongestExtrapolation = 10.0;
// The last expansion serves again if the move to the next lambda is within this many tolerances.
inline constexpr double kShortMove = 10.0;
// A proximal Newton step takes this many products with the working set,
inline constexpr double kProductsPerStep = 3.0;
// and this many multiply-adds on each row, for the loss's exponentials and logarithms.
inline constexpr double kLossCostPerRow = 60.0;
// A step may raise the objective by this share of the least gap that could matter.
inline constexpr double kNegligibleRise = 0.01;
// No expansion is good for a larger change in any row's predictor, so backtracking starts within
// it.
inline constexpr double kLongestStep = 32.0;
// Halvings of a step, after which it is lost in rounding.
inline constexpr Index kMostBacktracks = 30;
// For each variable in a test of separation. Two or three are usual.
inline constexpr Index kSeparationRounds = 50;
// One with less than this is seldom needed, so the test tries to do without it.
inline constexpr double kLeadingPart = 0.2;
// With no minimiser, Newton steps can crawl on for as long as they are allowed. Dozens are usual.
inline constexpr Index kMostRoundsIfSeparated = 500;
// A test of separation takes this many columns whose coefficients are zero, besides the others.
inline constexpr Index kMostSparesToSeparate = 100;
// Beyond this ratio, the logarithmic bound on a divergence is tighter than the quadratic one.
inline constexpr double kWidestQuadraticBound = 4.0;

}  // namespace pcd::detail
