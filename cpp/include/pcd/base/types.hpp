// The vocabulary of the whole library.
#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <limits>
#include <numeric>
#include <vector>

namespace pcd {

using Eigen::Index;

namespace detail {

using Vector = Eigen::VectorXd;
using Eigen::MatrixXd;
using Indices = std::vector<Index>;

inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Doubles in a cache line. Vectors are padded with zeros to whole lines, so no kernel has a tail.
inline constexpr Index kLine = 8;

constexpr Index ceil_div(Index count, Index step) { return (count + step - 1) / step; }
constexpr Index padded(Index count) { return ceil_div(count, kLine) * kLine; }
constexpr double square(double value) { return value * value; }
constexpr double real(Index count) { return static_cast<double>(count); }

template <class Container>
Index length(const Container& items) {
  return static_cast<Index>(items.size());
}

inline Indices first_indices(Index count) {
  Indices indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

}  // namespace detail
}  // namespace pcd
