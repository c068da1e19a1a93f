// Linear algebra.
#pragma once

#include "pcd/base/types.hpp"

namespace pcd::detail {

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

}  // namespace pcd::detail
