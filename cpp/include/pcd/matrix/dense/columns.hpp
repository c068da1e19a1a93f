// Columns of a dense matrix, copied out as contiguous doubles. A state is the vector itself.
#pragma once

#include <algorithm>
#include <vector>

#include "pcd/base/buffer.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/linalg/kernels.hpp"
#include "pcd/matrix/dense/panels.hpp"

namespace pcd::detail {

// state += the sum of factors[i] vectors[i], on the first `size` entries.
inline void add_combination(const std::vector<const double*>& vectors, const double* factors,
                            Index size, double* state, Context& context) {
  // Pieces of the state stay in cache, and are still long enough to stream.
  const Index pieces = size < kShortestToSplit ? 1 : 2 * ceil_div(size, kLongPiece);
  const Index piece = padded(ceil_div(size, pieces));
  context.parallel_for(pieces, real(size * length(vectors)), [&](Index task) {
    add_combinations({vectors.data(), length(vectors)}, factors, 0, &state, 1, task * piece,
                     (std::min)(size, (task + 1) * piece));
  });
}

class DenseColumns final : public Columns {
 public:
  DenseColumns(const ColumnSource& source, const Rows& rows, const std::vector<ColumnStats>& stats,
               Context& context)
      : source_(source), rows_(rows), stats_(stats), context_(context), size_(rows.root.size()) {}

  void load(const Indices& slots, const Indices& columns) override {
    if (slots.empty()) return;
    source_.fetch(columns);
    reserve(*std::max_element(slots.begin(), slots.end()) + 1);
    std::vector<double*> targets(slots.size());
    for (Index c = 0; c < length(slots); ++c) targets[c] = slots_[slots[c]];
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
    return detail::dot(slots_[slot], state.data(), size_);
  }

  void add(Index slot, double factor, Vector& state) const override {
    add_multiple(factor, slots_[slot], state.data(), size_);
  }

  Vector dots(const Indices& slots, const Vector& state) const override {
    Vector out = Vector::Zero(padded(length(slots)));
    const double* vector = state.data();
    add_all_products(slots, {&vector, 1}, out.data());
    return out;
  }

  void add(const Indices& slots, const double* factors, Vector& state) const override {
    add_combination(addresses(slots), factors, size_, state.data(), context_);
  }

  MatrixXd gram(const Indices& a, const Indices& b) const override {
    MatrixXd out = MatrixXd::Zero(padded(length(a)), length(b));
    add_all_products(a, {addresses(b).data(), length(b)}, out.data());
    return out;
  }

  MatrixXd products(const Indices& slots, const MatrixXd& states) const override {
    std::vector<const double*> vectors(states.cols());
    for (Index j = 0; j < states.cols(); ++j) vectors[j] = states.col(j).data();
    MatrixXd out = MatrixXd::Zero(padded(length(slots)), states.cols());
    add_all_products(slots, {vectors.data(), states.cols()}, out.data());
    return out;
  }

  double inner(const Vector& a, const Vector& b) const override { return a.dot(b); }
  double cost(Index /*slot*/) const override { return real(size_); }

 private:
  std::vector<const double*> addresses(const Indices& slots) const {
    std::vector<const double*> result(slots.size());
    for (Index i = 0; i < length(slots); ++i) result[i] = slots_[slots[i]];
    return result;
  }

  void add_all_products(const Indices& slots, Scattered others, double* out) const {
    const std::vector<const double*> vectors = addresses(slots);
    const Index count = length(slots);
    const Index group = padded(ceil_div(kTaskEntries, size_));
    context_.parallel_for(ceil_div(count, group), real(size_ * count * others.count),
                          [&](Index task) {
                            const Index first = task * group;
                            add_products({&vectors[first], (std::min)(group, count - first)},
                                         others, size_, out + first, padded(count));
                          });
  }

  void reserve(Index count) {
    if (count <= length(slots_)) return;
    const Index more = (std::max)(count - length(slots_), length(slots_) / 2);
    double* start = storage_.emplace_back(more * size_).data();
    for (Index i = 0; i < more; ++i) slots_.push_back(start + i * size_);
  }

  const ColumnSource& source_;
  const Rows& rows_;
  const std::vector<ColumnStats>& stats_;
  Context& context_;
  Index size_;
  std::vector<Buffer<double>> storage_;
  std::vector<double*> slots_;
};

}  // namespace pcd::detail
