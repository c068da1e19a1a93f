// Matrix products on kLine vectors at a time, which lie side by side in the vector registers.
#pragma once

#include <algorithm>

#include "pcd/linalg/simd.hpp"

namespace pcd::detail {

// Each row is a vector, or lane. This is also the layout of a panel of a dense X.
using Lanes = Eigen::Matrix<double, kLine, Eigen::Dynamic>;
using Line = Eigen::Array<double, kLine, 1>;
using LaneBlock = Eigen::Matrix<double, kLine, kLine>;

// out += a b, for a kLine x kLine `out`, where b(k, j) is b[k Down + j Across].
template <Index Down, Index Across>
EIGEN_ALWAYS_INLINE void add_block_product(const double* a, const double* b, Index depth,
                                           double* out) {
  using namespace simd;
  constexpr Index kParts = kLine / kWidth;
  constexpr Index kAtOnce = std::min<Index>(kLine, kRegisters / 2 / kParts);
  for (Index first = 0; first < kLine; first += kAtOnce) {
    Packet sum[kParts * kAtOnce];
    PCD_UNROLLED(t, kParts * kAtOnce) sum[t] = load(out + first * kLine + t * kWidth);
    for (Index k = 0; k < depth; ++k) {
      Packet left[kParts];
      PCD_UNROLLED(i, kParts) left[i] = load(a + k * kLine + i * kWidth);
      PCD_UNROLLED(j, kAtOnce) {
        const Packet right = broadcast(b[k * Down + (first + j) * Across]);
        PCD_UNROLLED(i, kParts) {
          sum[i + j * kParts] = multiply_add(left[i], right, sum[i + j * kParts]);
        }
      }
    }
    PCD_UNROLLED(t, kParts * kAtOnce) store(out + first * kLine + t * kWidth, sum[t]);
  }
}

// block += a b', for Lanes of `size` entries: the product of each lane of a with each of b.
inline void add_lane_products(const double* a, const double* b, Index size, double* block) {
  add_block_product<kLine, 1>(a, b, size, block);
}

// out += block b, for Lanes whose size is a multiple of kLine.
inline void add_lane_combinations(const double* block, const double* b, Index size, double* out) {
  for (Index at = 0; at < size * kLine; at += kLine * kLine) {
    add_block_product<1, kLine>(block, b + at, kLine, out + at);
  }
}

// Of a kLine x kLine block.
inline void transpose_block(const double* from, double* to) {
  using namespace simd;
  PCD_UNROLLED(i, kLine / kWidth) {
    PCD_UNROLLED(j, kLine / kWidth) {
      Square square;
      PCD_UNROLLED(t, kWidth) square.packet[t] = load(from + (j * kWidth + t) * kLine + i * kWidth);
      transpose(square);
      PCD_UNROLLED(t, kWidth) store(to + (i * kWidth + t) * kLine + j * kWidth, square.packet[t]);
    }
  }
}

}  // namespace pcd::detail
