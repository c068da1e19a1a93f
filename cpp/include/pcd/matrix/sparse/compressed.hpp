// Checks a user's compressed sparse arrays, and brings them to one form.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "pcd/base/buffer.hpp"
#include "pcd/base/errors.hpp"
#include "pcd/matrix/views.hpp"

namespace pcd::detail {

// Columns whose rows ascend, without repeats.
class CompressedColumns {
 public:
  using Row = std::int32_t;

  struct Column {
    const Row* rows;
    const double* values;
    Index count;
  };

  template <class Scalar, class Integer>
  explicit CompressedColumns(const CompressedView<Scalar, Integer>& view) {
    const Index entries = check(view);
    rows_ = Buffer<Row>(entries);
    values_ = Buffer<double>(entries);
    if (view.by_column) {
      starts_.assign(view.starts, view.starts + view.cols + 1);
      for (Index e = 0; e < entries; ++e) set(e, view.indices[e], view.values[e]);
    } else {
      transpose(view, entries);
    }
    if (!ascends()) sort_and_merge();
  }

  // for_each(visit) must call visit(row, column, value) on the entries, in order within a column.
  // Columns without `has_values` hold only 1s, and all share one run of them.
  template <class ForEach>
  CompressedColumns(const Indices& counts, const std::vector<char>& has_values,
                    const ForEach& for_each)
      : starts_(counts.size() + 1), value_starts_(counts.size()) {
    std::partial_sum(counts.begin(), counts.end(), starts_.begin() + 1);
    Index ones = 0;
    for (Index j = 0; j < length(counts); ++j) {
      if (has_values[j] == 0) ones = (std::max)(ones, counts[j]);
    }
    Index size = ones;
    for (Index j = 0; j < length(counts); ++j) {
      if (has_values[j] != 0) value_starts_[j] = std::exchange(size, size + counts[j]);
    }
    rows_ = Buffer<Row>(entries());
    values_ = Buffer<double>(size);
    std::fill_n(values_.data(), ones, 1.0);
    Indices next(counts.size());
    for_each([&](Index i, Index j, double value) {
      const Index e = next[j]++;
      rows_.data()[starts_[j] + e] = static_cast<Row>(i);
      if (has_values[j] != 0) values_.data()[value_starts_[j] + e] = value;
    });
  }

  Index entries() const { return starts_.back(); }

  Column operator[](Index j) const {
    const Index first_value = value_starts_.empty() ? begin(j) : value_starts_[j];
    return {rows_.data() + begin(j), values_.data() + first_value, end(j) - begin(j)};
  }

 private:
  Index begin(Index column) const { return starts_[column]; }
  Index end(Index column) const { return starts_[column + 1]; }
  Index row(Index entry) const { return rows_.data()[entry]; }
  double value(Index entry) const { return values_.data()[entry]; }

  template <class Scalar, class Integer>
  static Index check(const CompressedView<Scalar, Integer>& view) {
    const Index outer = view.by_column ? view.cols : view.rows;
    const Index inner = view.by_column ? view.rows : view.cols;
    require(view.starts[0] == 0, "sparse X has a broken indptr: it starts at ", view.starts[0],
            ", not 0");
    const Integer* fall = std::is_sorted_until(view.starts, view.starts + outer + 1);
    require(fall == view.starts + outer + 1, "sparse X has a broken indptr: it falls at position ",
            fall - view.starts);
    const Index entries = view.starts[outer];
    require(entries <= view.capacity, "sparse X has a broken indptr: it ends at ", entries,
            ", but there are only ", view.capacity, " entries");
    Integer least = 0;
    Integer most = 0;
    for (Index e = 0; e < entries; ++e) {
      least = (std::min)(least, view.indices[e]);
      most = (std::max)(most, view.indices[e]);
    }
    require(least >= 0 && most < inner, "sparse X has the ", view.by_column ? "row" : "column",
            " index ", least < 0 ? least : most, ", out of the range [0, ", inner, ")");
    return entries;
  }

  template <class Scalar>
  void set(Index entry, Index row, Scalar value) {
    rows_.data()[entry] = static_cast<Row>(row);
    values_.data()[entry] = static_cast<double>(value);
  }

  template <class Scalar, class Integer>
  void transpose(const CompressedView<Scalar, Integer>& view, Index entries) {
    starts_.assign(view.cols + 1, 0);
    for (Index e = 0; e < entries; ++e) ++starts_[view.indices[e]];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (Index i = view.rows; i-- > 0;) {
      for (Index e = view.starts[i + 1]; e-- > view.starts[i];) {
        set(--starts_[view.indices[e]], i, view.values[e]);
      }
    }
  }

  // Counts the falls instead of looping over columns, whose short lengths are hard to predict.
  bool ascends() const {
    Index falls = 0;
    for (Index e = 1; e < entries(); ++e) falls += static_cast<Index>(row(e) <= row(e - 1));
    for (Index j = 0; j + 1 < length(starts_); ++j) {
      const Index e = begin(j);
      if (e > 0 && e < end(j)) falls -= static_cast<Index>(row(e) <= row(e - 1));
    }
    return falls == 0;
  }

  void sort_and_merge() {
    std::vector<std::pair<Index, double>> column;
    Index kept = 0;
    for (Index j = 0; j + 1 < length(starts_); ++j) {
      column.clear();
      for (Index e = begin(j); e < end(j); ++e) column.emplace_back(row(e), value(e));
      std::stable_sort(column.begin(), column.end(),
                       [](const auto& a, const auto& b) { return a.first < b.first; });
      starts_[j] = kept;
      for (const auto& [i, x] : column) {
        if (kept > starts_[j] && row(kept - 1) == i) {
          values_.data()[kept - 1] += x;
        } else {
          set(kept++, i, x);
        }
      }
    }
    starts_.back() = kept;
  }

  Indices starts_;
  Indices value_starts_;  // empty if they are the same
  Buffer<Row> rows_;
  Buffer<double> values_;
};

}  // namespace pcd::detail
