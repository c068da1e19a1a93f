// Columns of a sparse matrix, centred implicitly.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/linalg/lanes.hpp"
#include "pcd/matrix/matrix.hpp"
#include "pcd/matrix/sparse/compressed.hpp"

namespace pcd::detail {

// The entries of a sparse X under some weights.
struct WeightedEntries {
  const CompressedColumns& x;
  const Rows& rows;
  // Columns that are nonzero on over half of the weight. Only their means can dwarf their spread,
  // so they are centred explicitly, and the others lose nothing by being centred implicitly.
  std::vector<char> is_full;

  Index count(Index column) const { return is_full[column] != 0 ? rows.count : x[column].count; }

  // Calls visit(row, value) on each stored entry or, in a full column, on every row.
  template <class Visit>
  void for_each(Index column, const Visit& visit) const {
    const CompressedColumns::Column own = x[column];
    Index e = 0;
    if (is_full[column] == 0) {
      for (; e < own.count; ++e) visit(own.rows[e], own.values[e]);
      return;
    }
    for (Index i = 0; i < rows.count; ++i) {
      visit(i, e < own.count && own.rows[e] == i ? own.values[e++] : 0.0);
    }
  }
};

// See SparseEntries for the layout of a state.
class SparseColumns final : public Columns {
 public:
  SparseColumns(const WeightedEntries& entries, const std::vector<ColumnStats>& stats,
                Context& context)
      : entries_(entries),
        stats_(stats),
        context_(context),
        level_(entries.rows.root.size()),
        response_(Vector::Zero(level_ + 1)) {
    response_.head(level_) = entries.rows.response;
  }

  void load(const Indices& slots, const Indices& columns) override {
    Index end = length(values_);
    for (Index c = 0; c < length(slots); ++c) {
      if (slots[c] >= length(slots_)) slots_.resize(slots[c] + 1);
      const Index begin = end;
      end += 2 * ceil_div(entries_.count(columns[c]), 2);  // the kernels take entries in pairs
      slots_[slots[c]] = {begin, end};
    }
    rows_.resize(end);
    values_.resize(end);
    for (Index c = 0; c < length(slots); ++c) fill(slots_[slots[c]], columns[c]);
    context_.counts.gathered += length(slots);
  }

  const Vector& response() const override { return response_; }

  double dot(Index slot, const Vector& state) const override {
    const Column& column = slots_[slot];
    constexpr Index kWays = 4;  // with fewer, each sum would wait for its last term
    std::array<double, kWays> sums{-column.mean * state[level_]};
    Index e = column.begin;
    for (; e + kWays <= column.end; e += kWays) {
      PCD_UNROLLED(way, kWays) sums[way] += values_[e + way] * state[rows_[e + way]];
    }
    if (e < column.end) {
      PCD_UNROLLED(way, 2) sums[way] += values_[e + way] * state[rows_[e + way]];
    }
    return std::accumulate(sums.begin() + 1, sums.end(), sums[0]);
  }

  void add(Index slot, double factor, Vector& state) const override {
    const Column& column = slots_[slot];
    double* v = state.data();
    for (Index e = column.begin; e < column.end; e += 2) {
      const Index first = rows_[e];
      const Index second = rows_[e + 1];
      const double other = values_[e + 1];
      v[first] += factor * values_[e];
      v[second] += factor * other;
    }
    v[level_] += factor * column.mean;
  }

  Vector dots(const Indices& slots, const Vector& state) const override {
    Vector out(length(slots));
    for_each_slot(slots, [&](Index i) { out[i] = dot(slots[i], state); });
    return out;
  }

  void add(const Indices& slots, const double* factors, Vector& state) const override {
    for (Index i = 0; i < length(slots); ++i) add(slots[i], factors[i], state);
  }

  MatrixXd gram(const Indices& a, const Indices& b) const override {
    MatrixXd out = MatrixXd::Zero(padded(length(a)), length(b));
    if (spread_.size() == 0) spread_.setZero(kLine, level_);
    for (Index first = 0; first < length(b); first += kLine) {
      const Index count = (std::min)(kLine, length(b) - first);
      const auto spread = [&](double factor) {  // adding the entries back restores exact zeros
        for (Index c = 0; c < count; ++c) {
          const Column& column = slots_[b[first + c]];
          for (Index e = column.begin; e < column.end; ++e) {
            spread_(c, rows_[e]) += factor * values_[e];
          }
        }
      };
      Line means = Line::Zero();
      for (Index c = 0; c < count; ++c) means[c] = slots_[b[first + c]].mean;
      spread(1);
      multiply_lanes(a, spread_, means, out.middleCols(first, count));
      spread(-1);
    }
    return out;
  }

  MatrixXd products(const Indices& slots, const MatrixXd& states) const override {
    if (states.cols() == 1) return Columns::products(slots, states);
    MatrixXd out = MatrixXd::Zero(padded(length(slots)), states.cols());
    Lanes lanes(kLine, states.rows());
    for (Index first = 0; first < states.cols(); first += kLine) {
      const Index count = (std::min)(kLine, states.cols() - first);
      for (Index i = 0; i < states.rows(); ++i) {
        for (Index c = 0; c < kLine; ++c) lanes(c, i) = c < count ? states(i, first + c) : 0;
      }
      multiply_lanes(slots, lanes, lanes.col(level_), out.middleCols(first, count));
    }
    return out;
  }

  double inner(const Vector& a, const Vector& b) const override {
    const Vector& root = entries_.rows.root;
    return (a.head(level_) - a[level_] * root).dot(b.head(level_) - b[level_] * root);
  }

  double cost(Index slot) const override {
    return kEntryCost * real(slots_[slot].end - slots_[slot].begin + kColumnOverhead);
  }

  bool has_cheap_updates() const override { return true; }

  SparseEntries entries(Index slot) const override {
    const Column& column = slots_[slot];
    return {rows_.data() + column.begin, values_.data() + column.begin, column.end - column.begin,
            column.mean};
  }

  // A large level cancels against v, and takes the digits of the difference with it.
  void tidy(Vector& state) const override {
    if (state[level_] == 0) return;
    const Vector& root = entries_.rows.root;
    state.head(level_) -= state[level_] * root;
    state[level_] = state.head(level_).dot(root);
  }

  void arrange(const Indices& slots) override {
    spare_rows_.clear();
    spare_values_.clear();
    spare_rows_.reserve(rows_.capacity());
    spare_values_.reserve(values_.capacity());
    for (const Index slot : slots) {
      Column& column = slots_[slot];
      const Index begin = length(spare_values_);
      spare_rows_.insert(spare_rows_.end(), rows_.begin() + column.begin,
                         rows_.begin() + column.end);
      spare_values_.insert(spare_values_.end(), values_.begin() + column.begin,
                           values_.begin() + column.end);
      column = {begin, length(spare_values_), column.mean};
    }
    rows_.swap(spare_rows_);
    values_.swap(spare_values_);
  }

 private:
  struct Column {
    Index begin = 0;
    Index end = 0;
    double mean = 0;
  };

  template <class Body>
  void for_each_slot(const Indices& slots, const Body& body) const {
    const double work =
        kEntryCost * real(length(values_)) * real(length(slots)) / real(length(slots_) + 1);
    context_.parallel_for(ceil_div(length(slots), kSlotsPerTask), work, [&](Index task) {
      const Index end = (std::min)(length(slots), (task + 1) * kSlotsPerTask);
      for (Index i = task * kSlotsPerTask; i < end; ++i) body(i);
    });
  }

  // The slots' products with the states that lie side by side in `lanes` and `levels`.
  void multiply_lanes(const Indices& slots, const Lanes& lanes, const Line& levels,
                      Eigen::Ref<MatrixXd> out) const {
    for_each_slot(slots, [&](Index i) {
      const SparseEntries own = entries(slots[i]);
      const Line sum = own.dot(lanes.data()) - own.mean * levels;
      for (Index c = 0; c < out.cols(); ++c) out(i, c) = sum[c];
    });
  }

  void fill(Column& column, Index j) {
    const ColumnStats& stats = stats_[j];
    const double scale = stats.inverse_norm();
    const double offset = entries_.is_full[j] != 0 ? stats.offset : 0;
    Index e = column.begin;
    entries_.for_each(j, [&](Index row, double value) {
      rows_[e] = static_cast<CompressedColumns::Row>(row);
      values_[e++] = entries_.rows.root[row] * (value - stats.shift - offset) * scale;
    });
    column.mean = (stats.offset - offset) * scale;
  }

  const WeightedEntries& entries_;
  const std::vector<ColumnStats>& stats_;
  Context& context_;
  Index level_;  // its place in a state
  Vector response_;
  std::vector<Column> slots_;
  std::vector<CompressedColumns::Row> rows_;
  std::vector<double> values_;
  std::vector<CompressedColumns::Row> spare_rows_;  // kept, because fresh memory is slow
  std::vector<double> spare_values_;
  mutable Lanes spread_;  // zero between calls
};

}  // namespace pcd::detail
