// Dense storage.
#pragma once

#include "pcd/base/types.hpp"

namespace pcd::detail {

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
// This many rows of a few columns tell whether one fit may do without the Gram matrix.
inline constexpr Index kSampledRows = 512;
// They pass if their squared correlations are within this many times those of chance.
inline constexpr double kChanceCorrelation = 3.0;
// The Gram matrices of the folds may take as much memory as X as doubles, or this many doubles.
inline constexpr double kLeastPartitionEntries = 0x1p25;
// With more folds, adding up their Gram matrices costs more than the pass that it saves.
inline constexpr Index kMostParts = 64;
// A part's rows in one round vary, and should seldom fill a tile. They are this many short on
// average.
inline constexpr Index kPartSlack = 32;

}  // namespace pcd::detail
