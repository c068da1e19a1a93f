// Columns of a dense matrix, copied out as contiguous doubles. A state is the vector itself.
#pragma once

#include <algorithm>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/dense/column_store.hpp"
#include "pcd/matrix/dense/panels.hpp"

namespace pcd::detail {

class DenseColumns final : public Columns {
 public:
  DenseColumns(const ColumnSource& source, const Rows& rows, const std::vector<ColumnStats>& stats,
               Context& context)
      : source_(source),
        rows_(rows),
        stats_(stats),
        context_(context),
        size_(rows.root.size()),
        store_(size_) {}

  void load(const Indices& slots, const Indices& columns) override {
    if (slots.empty()) return;
    source_.fetch(columns);
    store_.make_room(slots);
    std::vector<double*> targets(slots.size());
    for (Index c = 0; c < length(slots); ++c) targets[c] = store_[slots[c]];
    // Each task fills a piece that is still in cache when it is scaled.
    const Index height =
        std::min<Index>(size_, source_.is_row_major() ? kGatherRowsAcross : kGatherRowsDown);
    const Index width = kTaskEntries / height;
    const Index bands = ceil_div(size_, height);
    const Index tasks = bands * ceil_div(length(slots), width);
    context_.parallel_for(tasks, kGatherCost * real(size_ * length(slots)), [&](Index task) {
      const Index first = task / bands * width;
      const Index count = (std::min)(width, length(slots) - first);
      const Index begin = task % bands * height;
      const Index end = (std::min)(begin + height, rows_.count);
      source_.gather(&columns[first], count, begin, end, &targets[first]);
      for (Index c = first; c < first + count; ++c) {
        const ColumnStats& column = stats_[columns[c]];
        Eigen::Map<Eigen::ArrayXd> z(targets[c] + begin, end - begin);
        z = (z - column.shift - column.offset) * rows_.root.segment(begin, end - begin).array() *
            column.inverse_norm();
        if (end == rows_.count) std::fill(targets[c] + end, targets[c] + size_, 0.0);
      }
    });
    context_.counts.gathered += length(slots);
  }

  const Vector& response() const override { return rows_.response; }

  double dot(Index slot, const Vector& state) const override {
    return detail::dot(store_[slot], state.data(), size_);
  }

  void add(Index slot, double factor, Vector& state) const override {
    add_multiple(factor, store_[slot], state.data(), size_);
  }

  Vector dots(const Indices& slots, const Vector& state) const override {
    const double* vector = state.data();
    return products_of(store_.addresses(slots), {&vector, 1}, size_, context_);
  }

  void add(const Indices& slots, const double* factors, Vector& state) const override {
    add_combination(store_.addresses(slots), factors, size_, state.data(), context_);
  }

  MatrixXd gram(const Indices& a, const Indices& b) const override {
    return products_of(store_.addresses(a), {store_.addresses(b).data(), length(b)}, size_,
                       context_);
  }

  MatrixXd products(const Indices& slots, const MatrixXd& states) const override {
    return products_of(store_.addresses(slots), {addresses_of(states).data(), states.cols()}, size_,
                       context_);
  }

  double inner(const Vector& a, const Vector& b) const override { return a.dot(b); }
  double cost(Index /*slot*/) const override { return real(size_); }

 private:
  const ColumnSource& source_;
  const Rows& rows_;
  const std::vector<ColumnStats>& stats_;
  Context& context_;
  Index size_;
  ColumnStore<double> store_;
};

}  // namespace pcd::detail
