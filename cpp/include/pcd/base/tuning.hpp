// The constants that change only the speed, and never the truth of a gap.
#pragma once

#include <array>
#include <cmath>

#include "pcd/base/types.hpp"

namespace pcd::detail {

// The thresholds that choose between the solver's modes. Tests override them, to send small
// problems through every mode.
struct Tuning {
  // X'X costs as much as p / 40 passes over X. A path without it takes dozens, and one fit a few.
  double gram_columns_for_path = 4096;
  double gram_columns_for_fit = 256;
  double most_gram_rounds = 200;  // more means a direction that only X itself can resolve

  // The Gram matrix of a sparse X is used if it has at most this many entries for each of X's. The
  // other limits on it grow in proportion.
  double sparse_gram_allowance = 1;

  // The other families use a dense X's Gram matrix if X is too large for the cache, and has this
  // many rows for each column. They do so once the working set has this share of the columns.
  double entries_for_weighted_gram = 3e6;
  double rows_for_weighted_gram = 8;
  double weighted_gram_share = 0.33;

  // The 16-bit sketch of a dense X is kept up to this size, and the rest is made again when needed.
  double most_sketch_bytes = 0x1p29;

  // The working set's idle columns: a fixed few, and this factor times sqrt(p x the columns in
  // use). More make each round dearer and the passes rarer.
  double least_spares = 32;
  double spare_factor = 0.4;

  double spares(double p, double in_use, double growth = 1) const {
    constexpr double kHeadStart = 10;  // so that an empty model has some in proportion to p too
    return least_spares + spare_factor * growth * std::sqrt(p * (in_use + kHeadStart));
  }

  double largest_batch = 40;    // of lambdas checked in one pass
  double many_violators = 500;  // are admitted at once; for fewer, a factor is quicker

  double small_support = 64;      // always cheap enough to factor
  double largest_factor = 16384;  // a gibibyte
  double sweep_cost = 2;          // in products with the active columns: one to read, one to update

  double most_pins = 256;  // in one Newton step; beyond this, a new round is cheaper
  double most_unpenalized_to_solve = 512;  // exactly, between sweeps
  double focus_share = 0.05;  // of a sweep's cost, for extra steps on the slowest columns

  // The time of a proximal Newton step beyond its products, in multiply-adds. A stale Hessian is
  // replaced once such steps have cost as much as that would.
  double step_overhead = 20000;

  // The n x n form of a ridge's Newton system is used up to this many rows.
  double most_dual_rows = 2048;

  // Beyond this many coefficients, the exact test of separation would cost far more than the fit.
  double most_to_separate = 2000;
};

// ---- Threads

// The longest that a caller waits for a chance to interrupt.
inline constexpr Index kPollMilliseconds = 100;
// Threads are started once there has been this much work to share, since that costs about 0.1 ms.
inline constexpr double kWorkToStart = 5e6;
// The least work worth handing to them, which takes a few microseconds.
inline constexpr double kWorkToShare = 4e4;
// Only loops of this much work count towards starting threads, since smaller ones gain little.
inline constexpr double kWorkThatCounts = 1.6e5;
// No loop has enough tasks to keep more threads busy.
inline constexpr Index kMostThreads = 64;
// A tiled kernel does this many multiply-adds in the time that one number takes to stream.
inline constexpr double kBlockedSpeedup = 16.0;
// The numbers in one parallel task. They fit the second-level cache.
inline constexpr Index kTaskEntries = 32768;

// ---- Linear algebra

// Between Anderson extrapolations. More remember more, but each costs their square.
inline constexpr Index kSweepsPerCycle = 8;
// Full coordinate steps overshoot where columns are correlated. Steps shortened by this factor take
// a quarter fewer sweeps on text.
inline constexpr double kDampedCurvature = 1.3;
// Keeps Anderson's small system positive definite when the changes are all but parallel.
inline constexpr double kAndersonRidge = 1e-10;
// A product with a large factor is cut into this many tasks, whatever the threads, so that results
// do not depend on them.
inline constexpr Index kFactorParts = 4;
// A factor with fewer entries than this is not worth cutting.
inline constexpr double kLeastFactorToShare = 1e5;
// Entries of a vector taken at a time against many others: four such pieces fit the first-level
// cache.
inline constexpr Index kShortPiece = 512;
// The same against few others: long enough to stream, and within the second-level cache.
inline constexpr Index kLongPiece = 4096;

// ---- Storage

// A tile of a chunk and the same rows of a hundred probes fit the second-level cache together.
inline constexpr Index kProductTileRows = 512;
// The width of that tile.
inline constexpr Index kProductTileColumns = 64;
// A shorter vector is not worth cutting between threads.
inline constexpr Index kShortestToSplit = 768;
// Rows gathered by one task from a row-major X: few enough that their pages stay in the TLB.
inline constexpr Index kGatherRowsAcross = 128;
// The same from a column-major X, where they stream.
inline constexpr Index kGatherRowsDown = 2048;
// Copying or reading an entry out of order costs about as much as streaming this many.
inline constexpr double kGatherCost = 4.0;
// A row-major X is read in strips of about this many rows times panels, which fit the cache,
inline constexpr Index kStripEntries = 8192;
// and of at most this many panels, which is long enough to stream.
inline constexpr Index kWidestStrip = 16;
// The sketch and the solver together should stay within 0.3 of X as doubles. This is what is left
// for the sketch and the working set,
inline constexpr double kSketchShare = 0.283;
// of which the latter takes this many columns times sqrt(p),
inline constexpr double kColumnsPerRootP = 4.0;
// and this many more,
inline constexpr double kFixedColumns = 300.0;
// besides these bytes for each column in vectors of length p.
inline constexpr double kBytesPerColumn = 100.0;
// A sketch this small is always kept.
inline constexpr double kLeastSketchBytes = 0x1p23;
// The mean of this many rows is near enough to the true one that centring afterwards loses no
// digits.
inline constexpr Index kRowsForShift = 16;
// Up to this many columns, ranges of rows are summed apart, each into its own Gram matrix.
inline constexpr Index kWidestSplitGram = 1024;
// A range has this many rows for each column,
inline constexpr Index kRowsPerColumn = 16;
// and this many more, so that adding the matrices up costs little.
inline constexpr Index kLeastRangeRows = 2000;
// More ranges would take memory, and few machines have the threads for them.
inline constexpr Index kMostRanges = 16;
// About the entries of a Gram matrix that are updated, tile by tile, between chances to interrupt.
inline constexpr Index kTurnWork = 4'000'000;
// Reading a tile costs as much as updating this many entries for each of its columns.
inline constexpr Index kReadCost = 64;
// Rows of a row-major X are fetched this many cache lines' worth ahead, to hide the wait for
// memory.
inline constexpr Index kPrefetchDepth = 4;
// The Gram matrices of the folds may take as much memory as X as doubles, or this many doubles.
inline constexpr double kLeastPartitionEntries = 0x1p25;
// With more folds, adding up their Gram matrices costs more than the pass that it saves.
inline constexpr Index kMostParts = 64;
// A part's rows in one round vary, and should seldom fill a tile. They are this many short on
// average.
inline constexpr Index kPartSlack = 32;
// Starting on a sparse column costs as much as this many of its entries.
inline constexpr Index kColumnOverhead = 8;
// An indexed load costs this many streamed ones.
inline constexpr double kEntryCost = 3.0;
// Sparse columns of a working set in one parallel task.
inline constexpr Index kSlotsPerTask = 512;
// The same in a pass over X, where most columns are short.
inline constexpr Index kColumnsPerTask = 2048;
// With fewer rows than this for each column, a sparse X's Gram matrix is seldom the smaller.
inline constexpr double kRowsForSparseGram = 8.0;
// Forming it takes a pass for every two columns that are not indicators. It takes at most this
// many,
inline constexpr double kMostValuedColumns = 32.0;
// and at most this many products of two indicators for each entry of X.
inline constexpr double kMostPairsPerEntry = 16.0;
// Each such product takes as long as this many multiply-adds of a tiled kernel.
inline constexpr double kPairCost = 60.0;
// Rows are fetched this many ahead, to hide the wait for memory.
inline constexpr Index kRowsAhead = 12;
// An update with one of its columns costs this many streamed multiply-adds for each entry.
inline constexpr double kGramEntryCost = 1.5;
// From this share of nonzeros on, a table's columns take less memory as dense ones, and less time.
inline constexpr double kDenseTableShare = 0.25;
// Rows of X summed at a time for a Gram matrix. Three panels this high fit the first-level cache.
inline constexpr Index kGramTileRows = 200;
// Rows of a sparse X in one block of a pass, whose vectors then fit the first-level cache.
inline constexpr Index kSparseBlockRows = 256;
// A loss's vectors of length n take as much of the cache as this many columns.
inline constexpr Index kLossColumns = 16;
// A range of rows in a pass has this many multiply-adds for each sum that it keeps apart.
inline constexpr double kWorkPerRangeSum = 2000.0;
// The lambdas in one pass over a dense X. Their products then take longer than reading it.
inline constexpr Index kDenseLanes = 8;
// The same for a sparse one, where reading costs little and a distant guess costs sweeps.
inline constexpr Index kSparseLanes = 3;
// Rows of the Gram matrix in one task, whose panels fit the second-level cache.
inline constexpr Index kGramBand = 216;

// ---- Losses

// Beyond this ratio, the logarithmic bound on a divergence is tighter than the quadratic one.
inline constexpr double kWidestQuadraticBound = 4.0;

// ---- The driver and its screening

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

// ---- The lasso subproblem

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

// ---- The largest factor of a table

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

// ---- Proximal Newton and separation

// The slowest variables are updated this many more times in each sweep,
inline constexpr Index kFocusedRepeats = 4;
// and are over-relaxed by this damping, since they creep.
inline constexpr double kFocusedDamping = 0.85;
// The classes of one feature that are updated together. More would cost more to factor than to
// read.
inline constexpr Index kLargestFeatureBlock = 12;
// As a share of the diagonal. It turns a flat direction of a block into a long step, which a kink
// ends.
inline constexpr double kLeastBlockPivot = 1e-8;
// A row's curvature is at least this times its residual, which keeps the step of a badly fitted row
// finite.
inline constexpr double kLeastCurvaturePerResidual = 1e-9;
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
// A step of one lambda in a pass over a tall X takes this many products with each row,
inline constexpr double kProductsPerLane = 8.0;
// as long as this many multiply-adds for the row's loss,
inline constexpr double kLossCostPerLane = 240.0;
// and as long as this many for each entry of the Gram matrix, to solve its model.
inline constexpr double kSolveCostPerEntry = 40.0;
// Reading X for that pass takes as long as this many steps.
inline constexpr double kStepsPerReading = 2.0;
// Extra steps count this much towards a new Hessian, since they come ever faster as one ages.
inline constexpr double kHessianForesight = 1.5;
// For each new lane that is proven with one step, this many of the next try for that too.
inline constexpr Index kHopefulGrowth = 4;
// The others solve their first model to this gap, which is below the model's own error.
inline constexpr double kGuessTol = 1e-4;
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

// ---- Wide ridges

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

// ---- Certificates, stalls and plain coordinate descent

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

// ---- Passes over chunks

// A batch ends once the support is the strong set over this, since columns outside it are then sure
// to enter.
inline constexpr Index kStrongSetSlack = 3;
// A pass takes the Hessian of the columns whose correlations are this near to their thresholds.
inline constexpr double kNearThreshold = 0.8;
// For the fit of the unpenalised columns alone. Under ten are usual.
inline constexpr Index kMostUnpenalizedPasses = 100;
// Separation is blamed on the columns that move at least this share of the furthest.
inline constexpr double kLeadingStride = 0.03;
// A step between passes costs little, so its model is solved to between this
inline constexpr double kFinestStepTol = 1e-13;
// and this gap.
inline constexpr double kLoosestStepTol = 1e-9;
// It takes this many passes in a row to call a fit separated, or stalled.
inline constexpr Index kPatientPasses = 3;
// No expansion is good for a step whose root mean square in the predictor is more than this.
inline constexpr double kLongestPassStep = 4.0;
// Each try costs a pass, so a line search takes this many at most,
inline constexpr Index kMostPassBacktracks = 12;
// and shortens the step by this factor each time.
inline constexpr double kPassBacktrackFactor = 4.0;
// A model's tolerances are relative to Pearson's statistic, or to this many times the loss if that
// is less.
inline constexpr double kLargestPearsonRatio = 100.0;

// ---- Problems, grids and budgets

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

// ---- Choosing lambda

// The coefficients that leave-one-out queues for one pass: 32 MB.
inline constexpr Index kMostQueued = 2'000'000;
// The predictions that are held at once for scoring: 32 MB.
inline constexpr Index kMostHeldPredictions = 4'000'000;

}  // namespace pcd::detail
