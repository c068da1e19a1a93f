// Random choices that are the same everywhere. The standard library's engines are, but std::shuffle
// and its distributions are not.
#pragma once

#include <cstdint>
#include <random>
#include <utility>

#include "pcd/base/types.hpp"

namespace pcd::detail {

class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  Index below(Index count) {
    return static_cast<Index>(engine_() % static_cast<std::uint64_t>(count));
  }

  void shuffle(Indices& items) {
    for (Index i = length(items) - 1; i > 0; --i) std::swap(items[i], items[below(i + 1)]);
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace pcd::detail
