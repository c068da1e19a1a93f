// The factorisation L D L' of a symmetric matrix, without pivoting.
#pragma once

#include "pcd/linalg/packed_symmetric.hpp"

namespace pcd::detail {

// It is stable for a definite matrix, and for one that has a border of independent constraints.
class PackedLdlt {
 public:
  explicit PackedLdlt(Index size) : packed_(size), inverse_pivots_(size) {}

  // Fill this, and then factor it in place.
  PackedSymmetric& matrix() { return packed_; }

  // A band of L D solves a triangular system in the bands above, with its rows as the lanes.
  void factor(Context& context) {
    Lanes scaled(kLine, packed_.size());
    for (Index top = 0; top < packed_.size(); top += kLine) {
      auto band = Lanes::Map(packed_.band(top), kLine, top);
      scaled.leftCols(top) = band;
      substitute_forward(scaled.data(), top);
      band = scaled.leftCols(top) * (-inverse_pivots_.head(top)).asDiagonal();
      add_lane_products(scaled.data(), band.data(), top, packed_.diagonal_block(top));
      factor_block(top);
      context.poll();
    }
  }

  const Vector& inverse_pivots() const { return inverse_pivots_; }

  void solve(Lanes& x) const {
    substitute_forward(x.data(), packed_.size());
    x = x * inverse_pivots_.asDiagonal();
    for (Index top = packed_.size() - kLine; top >= 0; top -= kLine) {
      const auto block = LaneBlock::Map(packed_.diagonal_block(top));
      auto own = LaneBlock::Map(&x(0, top));
      for (Index i = kLine - 1; i > 0; --i) {
        for (Index j = 0; j < i; ++j) own.col(j) += block(i, j) * own.col(i);
      }
      add_lane_combinations(own.data(), packed_.band(top), top, x.data());
    }
  }

 private:
  void substitute_forward(double* x, Index size) const {
    for (Index top = 0; top < size; top += kLine) {
      const auto block = LaneBlock::Map(packed_.diagonal_block(top));
      auto own = LaneBlock::Map(x + top * kLine);
      add_lane_products(x, packed_.band(top), top, own.data());
      PCD_UNROLLED(i, kLine) {
        PCD_UNROLLED(j, i) own.col(i) += block(i, j) * own.col(j);
      }
    }
  }

  // What this leaves on and above the diagonal is never read.
  void factor_block(Index top) {
    auto block = LaneBlock::Map(packed_.diagonal_block(top));
    for (Index j = 0; j < kLine; ++j) {
      const Eigen::Matrix<double, kLine, 1> column = block.col(j);
      block.col(j) *= -(inverse_pivots_[top + j] = 1 / column[j]);
      for (Index k = j + 1; k < kLine; ++k) block.col(k) += column[k] * block.col(j);
    }
  }

  PackedSymmetric packed_;  // once factored, -L: the kernels only add
  Vector inverse_pivots_;
};

}  // namespace pcd::detail
