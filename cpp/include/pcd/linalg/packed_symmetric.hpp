// A symmetric matrix in half the memory, laid out for products with Lanes.
#pragma once

#include <algorithm>

#include "pcd/base/buffer.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/linalg/lanes.hpp"
#include "pcd/parallel/context.hpp"

namespace pcd::detail {

// A band is kLine rows, up to the end of their diagonal block, stored as Lanes.
class PackedSymmetric {
 public:
  // Of zeros. `size` is a multiple of kLine, as is the first row of a band.
  explicit PackedSymmetric(Index size) : size_(size), entries_(start_of(size)) {
    std::fill_n(entries_.data(), start_of(size), 0.0);
  }

  Index size() const { return size_; }
  double* band(Index top) const { return entries_.data() + start_of(top); }
  double* diagonal_block(Index top) const { return band(top) + top * kLine; }

  // For i >= j.
  double& operator()(Index i, Index j) const { return band(i - i % kLine)[j * kLine + i % kLine]; }

  // Sets the leading rows and columns to a smaller matrix, and the others to zero.
  void assign(const PackedSymmetric& corner) {
    std::fill(std::copy(corner.band(0), corner.band(corner.size_), band(0)), band(size_), 0.0);
  }

  // Adds the sum of weights[k] v_k v_k'. `vectors` has the entries of all the v_k in one band, then
  // those in the next.
  void add_outer_products(const double* vectors, const Eigen::Ref<const Vector>& weights,
                          Context& context) {
    const Index count = weights.size();
    const double work = real(count * start_of(size_)) / kBlockedSpeedup;
    context.parallel_for(size_ / kLine, work, [&](Index task) {
      const Index top = size_ - (task + 1) * kLine;  // the longest first
      Eigen::Matrix<double, kLine, Eigen::Dynamic, Eigen::ColMajor, kLine, kOuterProductsAtOnce>
          weighted = Lanes::Map(vectors + top * count, kLine, count) * weights.asDiagonal();
      for (Index left = 0; left <= top; left += kLine) {
        add_lane_products(weighted.data(), vectors + left * count, count, band(top) + left * kLine);
      }
    });
    context.poll();
  }

  Lanes operator*(const Lanes& x) const {
    Lanes out = Lanes::Zero(kLine, size_);
    for (Index top = 0; top < size_; top += kLine) {
      add_lane_products(x.data(), band(top), top + kLine, &out(0, top));
      add_lane_combinations(&x(0, top), band(top), top, out.data());
    }
    return out;
  }

 private:
  static Index start_of(Index top) { return top * (top + kLine) / 2; }

  Index size_;
  Buffer<double> entries_;
};

}  // namespace pcd::detail
