// Threads.
#pragma once

#include "pcd/base/types.hpp"

namespace pcd::detail {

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

}  // namespace pcd::detail
