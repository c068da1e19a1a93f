// A tall sparse X arranged for whole passes, as the matrix U with Z = root * (U - means).
//
// Most of its columns are indicators, which have one value wherever they are not zero. They are
// listed row by row, without values, so that a pass reads its vectors of length n in order. The few
// other columns are read where they are.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/linalg/simd.hpp"
#include "pcd/matrix/sparse/columns.hpp"

namespace pcd::detail {

class SparseRows {
 public:
  using Pair = Eigen::Array2d;
  using Pairs = Eigen::Array2Xd;

  SparseRows(const WeightedEntries& entries, const std::vector<ColumnStats>& stats)
      : value(Vector::Zero(length(stats))),
        entries_(entries),
        stats_(stats),
        starts_(entries.rows.count + 1) {
    for (Index j = 0; j < length(stats); ++j) {
      if (stats[j].norm == 0) continue;
      const auto [rows, values, count] = entries.x[j];
      const bool is_indicator =
          entries.is_full[j] == 0 && std::equal(values + 1, values + count, values);
      (is_indicator ? indicators : others).push_back(j);
      if (!is_indicator) continue;
      value[j] = values[0] / stats[j].norm;
      for (Index e = 0; e < count; ++e) ++starts_[rows[e]];
    }
    for (const Index count : starts_) pairs += real(count) * real(count + 1) / 2;
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  }

  Indices indicators;  // a column that can explain nothing is in neither
  Indices others;
  Vector value;      // of each indicator in U, and 0 for the other columns
  double pairs = 0;  // of indicators in one row, over all rows

  // The dear part of construction, which must come before any of the rest.
  void list_rows() {
    columns_ = Buffer<std::int32_t>(starts_.back());
    for (auto j = indicators.rbegin(); j != indicators.rend(); ++j) {
      const auto [rows, values, count] = entries_.x[*j];
      for (Index e = 0; e < count; ++e)
        columns_.data()[--starts_[rows[e]]] = static_cast<std::int32_t>(*j);
    }
  }

  Index rows() const { return entries_.rows.count; }

  // The indicators of a row, ascending.
  const std::int32_t* begin(Index row) const { return columns_.data() + starts_[row]; }
  const std::int32_t* end(Index row) const { return columns_.data() + starts_[row + 1]; }

  // Of a row that will be read soon, and of the start of one that will be read later.
  void prefetch(Index soon, Index later) const {
    simd::prefetch(begin(soon));
    simd::prefetch(&starts_[later]);
  }

  // A sum runs over this many rows before it joins the total, which bounds its rounding error.
  Index rows_per_sum() const { return (std::max)(kRowsPerSum, length(stats_) / 2); }

  // Calls visit(row, entry of U) for one of the other columns.
  template <class Visit>
  void for_each_entry(Index j, const Visit& visit) const {
    const ColumnStats& column = stats_[j];
    const double offset = entries_.is_full[j] != 0 ? column.offset : 0;
    entries_.for_each(j, [&, shift = column.shift, scale = 1 / column.norm](Index i, double x) {
      visit(i, (x - shift - offset) * scale);
    });
  }

  // Some rows of one of the other columns of U, from `first_row` on.
  void read(Index j, Index first_row, Eigen::Ref<Vector> out) const {
    const auto [rows, values, count] = entries_.x[j];
    out.setZero();
    for (Index e = std::lower_bound(rows, rows + count, first_row) - rows;
         e < count && rows[e] < first_row + out.size(); ++e)
      out[rows[e] - first_row] = values[e];
    const ColumnStats& column = stats_[j];
    const double offset = entries_.is_full[j] != 0 ? column.offset : 0;
    out = (out.array() - column.shift - offset) * (1 / column.norm);
  }

  // The products of two vectors with each column of root * U, and last with root itself.
  Pairs correlate(const Vector& first, const Vector& second) const {
    const Index n = entries_.rows.count;
    const Index p = length(stats_);
    const auto weighted = [root = entries_.rows.root.data(), a = first.data(), b = second.data()](
                              Index i) -> Pair { return root[i] * Pair(a[i], b[i]); };
    Pairs total = Pairs::Zero(2, p + 1);
    Pairs part(2, p + 1);
    for (Index top = 0; top < n; top += rows_per_sum()) {
      part.setZero();
      Pair sum = Pair::Zero();
      for (Index i = top, bottom = (std::min)(n, top + rows_per_sum()); i < bottom; ++i) {
        const Pair own = weighted(i);
        sum += own;
        for (const std::int32_t *j = begin(i), *last = end(i); j != last; ++j)
          Pair::Map(part.data() + 2 * Index{*j}) += own;
      }
      part.col(p) = sum;
      total += part;
    }
    total.leftCols(p).rowwise() *= value.transpose().array();
    for (const Index j : others) {
      Pair sum = Pair::Zero();
      Index terms = 0;
      for_each_entry(j, [&](Index i, double u) {
        sum += u * weighted(i);
        if (++terms % kRowsPerSum == 0) total.col(j) += std::exchange(sum, Pair::Zero());
      });
      total.col(j) += sum;
    }
    return total;
  }

 private:
  const WeightedEntries& entries_;
  const std::vector<ColumnStats>& stats_;
  Indices starts_;
  Buffer<std::int32_t> columns_;
};

}  // namespace pcd::detail
