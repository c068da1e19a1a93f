// Sparse storage and sweeps over it.
#pragma once

#include "pcd/base/types.hpp"

namespace pcd::detail {

// Starting on a sparse column costs as much as this many of its entries.
inline constexpr Index kColumnOverhead = 8;
// An indexed load costs this many streamed ones.
inline constexpr double kEntryCost = 3.0;
// Sparse columns of a working set in one parallel task. They are few, since the longest come last.
inline constexpr Index kSlotsPerTask = 32;
// The same in a pass over X, where most columns are short.
inline constexpr Index kColumnsPerTask = 2048;

}  // namespace pcd::detail
