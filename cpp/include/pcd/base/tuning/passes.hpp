// Passes over the rows of a tall X, or over chunks.
#pragma once

#include "pcd/base/types.hpp"

namespace pcd::detail {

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
// The same over chunks, whose reading takes far longer.
inline constexpr Index kChunkLanes = 24;
// Rows of the Gram matrix in one task, whose panels fit the second-level cache.
inline constexpr Index kGramBand = 216;

// A step of one lambda in a pass over a tall X takes this many products with each row,
inline constexpr double kProductsPerLane = 8.0;
// as long as this many multiply-adds for the row's loss,
inline constexpr double kLossCostPerLane = 240.0;
// and as long as this many for each entry of the Gram matrix, to solve its model.
inline constexpr double kSolveCostPerEntry = 40.0;
// Reading X for that pass takes as long as this many steps.
inline constexpr double kStepsPerReading = 2.0;
// The same for chunks, from a disk or through a scheduler.
inline constexpr double kStepsPerChunkReading = 16.0;
// Extra steps count this much towards a new Hessian, since they come ever faster as one ages.
inline constexpr double kHessianForesight = 2.0;
// New lanes reach this far beyond the last in log lambda, at first,
inline constexpr double kFirstReach = 0.5;
// at least,
inline constexpr double kLeastReach = 0.2;
// and at most. Beyond that, the last points say too little.
inline constexpr double kMostReach = 2.0;
// The reach grows or shrinks by this factor at each pass.
inline constexpr double kReachGrowth = 1.2;
// A dual point that is clipped goes this share of the way to the edge, which leaves room for the
// sum to be restored.
inline constexpr double kClippedShare = 0.99;
// A lambda takes two or three steps. After this many it goes on alone, with true Newton steps,
inline constexpr Index kMostSharedSteps = 8;
// and after this many, only X itself can resolve what is left.
inline constexpr Index kMostLaneSteps = 100;
// For each new lane that is proven with one step, this many of the next try for that too.
inline constexpr Index kHopefulGrowth = 4;
// The others solve their first model to this gap, which is below the model's own error.
inline constexpr double kGuessTol = 1e-4;

// A batch ends once the support is the strong set over this, since columns outside it are then sure
// to enter.
inline constexpr Index kStrongSetSlack = 3;
// Separation is blamed on the columns that move at least this share of the furthest.
inline constexpr double kLeadingStride = 0.03;
// It takes this many passes in a row to call a fit separated.
inline constexpr Index kPatientPasses = 3;
// No expansion is good for a step whose root mean square in the predictor is more than this.
inline constexpr double kLongestPassStep = 4.0;
// Each try of a line search is shorter by this factor, so that one pass covers a wide range.
inline constexpr double kPassBacktrackFactor = 4.0;

}  // namespace pcd::detail
