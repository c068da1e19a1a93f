// The constants on which results rest: what counts as rounding error, and so the truth of a gap,
// and the defaults that the manual states. After changing one, run the campaigns.
#pragma once

#include <array>

#include "pcd/base/types.hpp"

namespace pcd::detail {

// ---- Throughout

// The rounding error of a sum or a product of vectors, as a share of the size of its terms.
inline constexpr double kSumRounding = 16 * kEpsilon;
// Stands in for zero under a division or a logarithm.
inline constexpr double kTiny = 1e-300;
// Stands in for infinity where a product or a difference must not be NaN.
inline constexpr double kHuge = 1e300;

// ---- Linear algebra

// While rounding moves a unit vector by less than this, 16-bit products sum within 32 bits.
inline constexpr double kMostFixedPointShift = 0.4;
// A pivot under this share of its direction's squared length is rounding error.
inline constexpr double kSmallestPivot = 1e-11;

// ---- Storage

// The roots of equal weights are within this share: a vector's square root may round otherwise than
// a number's.
inline constexpr double kRootRounding = 4 * kEpsilon;

// The error of storing a product of unit vectors as a float.
inline constexpr double kFloatRounding = 1e-6;
// Below this, a sum of squares loses digits to underflow.
inline constexpr double kSmallestSquare = 1e-290;
// A squared error from sums is used if cancellation leaves this share of them, and so ten digits.
inline constexpr double kLeastSurvivingShare = 1e-5;
// The squares of a smaller y, times a tolerance, would underflow.
inline constexpr double kSmallestResponse = 1e-130;
// The error, for each row and unit of mean, of a sparse product in which the column's mean cancels.
inline constexpr double kCentringRounding = 4 * kEpsilon;

// ---- Losses

// The same as kSumRounding for a running sum, or for the difference of two sums.
inline constexpr double kRunningSumRounding = 64 * kEpsilon;
// Cox predictors within this range share one shift, and their squared risks still do not underflow.
inline constexpr double kWidestCommonShift = 200.0;
// A row's curvature is raised to this, in the loss's units: see Loss::least_curvature.
inline constexpr double kLeastCurvature = 4 * kEpsilon;
// Exponentials stop here, short of the subnormal numbers, which are slow, and far below any
// rounding.
inline constexpr double kLeastExponent = -300.0;
// Exceeds the logarithm of any finite ratio of doubles that is met, and so caps one that has
// overflowed.
inline constexpr double kLargestLog = 1e3;
// Counts and losses are kept below this and above its inverse, so that their squares and products
// are safe.
inline constexpr double kLargestLoss = 1e100;
// exp overflows soon after.
inline constexpr double kLargestPredictor = 700.0;
// A generous bound on the relative error of a loss, which is a sum of exponentials.
inline constexpr double kLossRounding = 1e-9;

// ---- The driver and its screening

// The loss is reported too, so its rounding error must be within this however loose the tolerance.
inline constexpr double kLoosestReportedError = 1e-6;
// Any certificate leaves out rounding errors of up to this share of the objective,
inline constexpr double kObjectiveRounding = 1e-11;
// and this share of the null model's.
inline constexpr double kNullRounding = 1e-13;
// The same as kFinestResolution from a Gram matrix, which has only half of the digits.
inline constexpr double kGramResolution = 1e-6;
// The least gap that can be asked for. It is for fits whose correlations matter, since their error
// is its square root.
inline constexpr double kFinestTol = 1e-14;

// ---- The lasso subproblem

// A column that is taken for dependent may err by at most this many times kFinestResolution.
inline constexpr double kDependentErrorFactor = 10.0;
// Steps of iterative refinement, which take a dependent column's direction to full precision.
inline constexpr Index kRefinements = 3;
// A variable with less than this share of its freedom left by the pinned ones ends the step.
inline constexpr double kLeastPinPivot = 1e-8;
// A combination of unit columns counts as zero when it is shorter than this times its weights.
inline constexpr double kFinestResolution = 1e-11;

// ---- Proximal Newton and separation

// Lifts any curvature that exp gave above kLeastCurvature, and leaves an exact 0 as it is.
inline constexpr double kBeyondUnderflow = 1e200;
// A curvature that is a difference is rounding error below this share of its terms.
inline constexpr double kCancellation = 1e-14;
// The linear predictor is recomputed once its drift could change the loss by this share of the
// tolerance.
inline constexpr double kEtaDrift = 1e-3;
// A dual point is feasible only to the rounding error of its step, so a longer step proves nothing.
inline constexpr double kLongestProvingStep = 1e3;
// Keeps a coordinate step finite, and its square too.
inline constexpr double kLeastColumnCurvature = 1e-150;
// After a Newton step this short, the intercepts are exact to rounding.
inline constexpr double kSettledIntercept = 1e-9;
// Makes the metric of the test of separation definite. A combination of unit columns that is
// shorter than its root is seen in proportion to its length.
inline constexpr double kSeparationRidge = 1e-10;
// The norm of the margins is 0 or at least 1, and this tells the two apart.
inline constexpr double kVanishedMargins = 1e-3;
// The error of a margin, as a share of their norm.
inline constexpr double kMarginRounding = 1e-9;
// That test accepts pivots smaller by this factor, since it corrects for an inexact factor.
inline constexpr double kFinerPivots = 1e-2;
// A column with less than this share of the largest part in a separating direction has none.
inline constexpr double kNoticeablePart = 1e-4;
// A step that changes some predictor by more than this is long. Under separation steps are about 1.
inline constexpr double kLongNewtonStep = 0.1;
// It gains nothing if that is under this share of the null model's loss.
inline constexpr double kFlatGain = 1e-12;
// While predictors stay within this of the null model's, no row's curvature is lost to rounding.
inline constexpr double kVisibleDepth = 10.0;

// ---- Certificates, stalls and plain coordinate descent

// A gap is relative to the objective, or to this share of the null model's if that is more.
// Otherwise no exact fit could converge.
inline constexpr double kGapFloor = 1e-6;
// A dual point is shrunk to use at most this share of the tolerance, so that rounding cannot pass
// it.
inline constexpr double kUsableTolShare = 0.99;
// Columns that are dependent but for their own rounding leave this many times a correlation's.
inline constexpr double kDependentNoise = 32.0;

// ---- Passes over a tall X

// A row's curvature, times the root of its share, shows in a correlation if it is above this
// share of the null model's residual.
inline constexpr double kVisibleCurvature = 1e-9;
// The same as kFlatGain for a pass, which is dear, as a share of the objective.
inline constexpr double kFlatPassGain = 1e-9;

// ---- Problems, grids and budgets

// A solution stays this far inside its budget, so that no rounding of the norm takes it over.
inline constexpr double kBudgetShortfall = 32 * kEpsilon;
// A lambda at which every penalised coefficient is surely zero.
inline constexpr double kBeyondAllLambdas = 1e100;
// A norm within this share of the budget meets it.
inline constexpr double kBudgetAccuracy = 1e-12;
// A budget's gap is a difference of losses, and is rounding error below this.
inline constexpr double kBudgetGapRounding = 8 * kEpsilon;
// The rounding error of a norm that is compared with a budget.
inline constexpr double kNormRounding = 4 * kEpsilon;
// No lambda makes a ridge's coefficients zero, so its grid starts as if it had this l1_ratio.
inline constexpr double kRidgeL1Ratio = 1e-3;
// The default lambda_min_ratio with fewer rows than columns,
inline constexpr double kWideGridRatio = 0.01;
// and otherwise. Both are glmnet's.
inline constexpr double kTallGridRatio = 1e-4;
// Except for least squares, an automatic grid ends once less than this share of the deviance is
// left.
inline constexpr double kSaturatedDeviance = 1e-3;
// The squares of a larger starting coefficient could overflow.
inline constexpr double kLargestStart = 1e140;

// ---- Wide ridges

// Rounding may move a row's predictor by this much, which changes its curvature less than twofold.
inline constexpr double kMostPredictorRounding = 0.25;
// A vector of an UnpenalizedBasis may need coefficients this large. Its rounding error grows in
// proportion.
inline constexpr double kLargestBasisCoefficients = 1e3;

// ---- Choosing lambda

// A score is still improving if, at its last slope down to a lambda of 0, it would gain this share
// of itself or, while the models are shrunk to almost nothing, of the gain so far.
inline constexpr double kLeastGain = 1e-3;
// Scores that differ by less than this share are the same.
inline constexpr double kScoreRounding = 1e-10;
// Leverages divide rounding errors by a row's curvature, so it is kept above this share of the
// largest.
inline constexpr double kLeastRelativeCurvature = 1e-16;
// One minus a leverage that is below this is rounding error.
inline constexpr double kLeastSlack = 1e-7;
// Where nothing else decides which way a lone row's direction is dropped, this tips it towards
// zero.
inline constexpr double kTieBreak = 1e-9;
// A row whose 1 - leverage is under the usual over this is followed past the kinks, not by one
// step.
inline constexpr double kHighLeverageFactor = 3.0;
// An unpenalised column with less than this share left after the others depends on them.
inline constexpr double kLeastRowHatPivot = 1e-10;
// The blends that relax=True tries. They are glmnet's.
inline constexpr std::array kGammas{1.0, 0.75, 0.5, 0.25, 0.0};
// The factors by which a grid's end is lowered in turn. Each fits the paths again, so they grow.
inline constexpr std::array kLowerings{1e-1, 1e-2, 1e-3};

// ---- Limits on a call

// A long sum is cut into parts of this many terms, since equal terms all round the same way.
inline constexpr Index kRowsPerSum = 2048;
// The rows or columns of X. Sparse rows and slots are 32-bit.
inline constexpr Index kLargestSide = 2'000'000'000;
// The levels of one column. Each has a name in Python, and so many take a gigabyte.
inline constexpr Index kMostLevels = 10'000'000;
// A y with more different values is surely continuous.
inline constexpr Index kMostClasses = 1000;
// A longer grid is surely a mistake.
inline constexpr Index kMostLambdas = 1'000'000;
// The updates in a trace: a quarter of a gigabyte.
inline constexpr Index kMostTraced = 10'000'000;
// The side of a hat matrix's factor, which then takes 400 MB.
inline constexpr Index kMostForLeverages = 10'000;

}  // namespace pcd::detail
