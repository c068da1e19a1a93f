// A chunk's products with many residuals at once.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/chunked/matrix.hpp"
#include "pcd/matrix/chunked/sparse_pass.hpp"

namespace pcd::detail {

inline MatrixXd multiply_dense(const Matrix& x, const Vector& centre, const MatrixXd& probes,
                               Context& context) {
  MatrixXd rows = MatrixXd::Zero(padded(x.rows), probes.cols());
  rows.topRows(x.rows) = probes;
  MatrixXd out = MatrixXd::Zero(padded(x.cols), probes.cols());
  const Indices columns = first_indices(x.cols);
  const double work = real(x.rows) * real(x.cols) * (1 + real(probes.cols()) / kBlockedSpeedup);
  context.parallel_for(ceil_div(x.cols, kProductTileColumns), work, [&](Index task) {
    const Index first = task * kProductTileColumns;
    const Index count = (std::min)(kProductTileColumns, x.cols - first);
    const Buffer<double> tile(padded(x.rows) + kProductTileRows * kProductTileColumns);
    std::vector<const double*> left(count);
    std::vector<const double*> right(probes.cols());
    std::array<double*, kProductTileColumns> targets{};
    for (Index top = 0; top < x.rows; top += kProductTileRows) {
      const Index height = (std::min)(kProductTileRows, x.rows - top);
      // Gathering writes row i to place i, and pointers must stay within the buffer.
      for (Index c = 0; c < count; ++c) {
        double* column = tile.data() + padded(x.rows) + c * kProductTileRows;
        left[c] = column;
        targets[c] = column - top;
      }
      x.dense()->gather(&columns[first], count, top, top + height, targets.data());
      for (Index c = 0; c < count; ++c) {
        Eigen::ArrayXd::Map(targets[c] + top, height) -= centre[first + c];
        std::fill_n(targets[c] + top + height, padded(height) - height, 0.0);
      }
      for (Index m = 0; m < probes.cols(); ++m) right[m] = &rows(top, m);
      add_products({left.data(), count}, {right.data(), probes.cols()}, padded(height),
                   &out(first, 0), out.rows());
    }
  });
  return out.topRows(x.cols);
}

// (X - centre)' probes.
inline MatrixXd multiply_chunk(const Matrix& x, const Vector& centre, const MatrixXd& probes,
                               Context& context) {
  if (x.dense() != nullptr) return multiply_dense(x, centre, probes, context);
  return SparseChunk(x, Vector::Ones(x.rows), centre, Vector::Ones(x.cols), context)
      .correlate(probes);
}

}  // namespace pcd::detail
