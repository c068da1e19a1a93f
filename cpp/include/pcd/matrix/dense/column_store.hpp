// Copies of dense columns in numbered slots, and products with many of them on all the threads.
#pragma once

#include <algorithm>
#include <vector>

#include "pcd/base/buffer.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/linalg/kernels.hpp"
#include "pcd/parallel/context.hpp"

namespace pcd::detail {

// Columns never move, so growing copies nothing.
template <class Scalar>
class ColumnStore {
 public:
  explicit ColumnStore(Index height) : height_(height) {}

  Index capacity() const { return length(slots_); }
  Scalar* operator[](Index slot) const { return slots_[slot]; }

  void make_room(const Indices& slots) {
    const Index count = slots.empty() ? 0 : *std::max_element(slots.begin(), slots.end()) + 1;
    if (count <= capacity()) return;
    const Index more = (std::max)(count - capacity(), capacity() / 2);
    Scalar* start = storage_.emplace_back(more * height_).data();
    for (Index i = 0; i < more; ++i) slots_.push_back(start + i * height_);
  }

  std::vector<const Scalar*> addresses(const Indices& slots) const {
    std::vector<const Scalar*> result(slots.size());
    for (Index i = 0; i < length(slots); ++i) result[i] = slots_[slots[i]];
    return result;
  }

 private:
  Index height_;
  std::vector<Buffer<Scalar>> storage_;
  std::vector<Scalar*> slots_;
};

inline std::vector<const double*> addresses_of(const MatrixXd& columns) {
  std::vector<const double*> result(columns.cols());
  for (Index j = 0; j < columns.cols(); ++j) result[j] = columns.col(j).data();
  return result;
}

// state += the sum of factors[i] vectors[i], on the first `size` entries.
template <class Scalar>
void add_combination(const std::vector<const Scalar*>& vectors, const double* factors, Index size,
                     double* state, Context& context) {
  // Pieces of the state stay in cache, and are still long enough to stream.
  const Index pieces = size < kShortestToSplit ? 1 : 2 * ceil_div(size, kLongPiece);
  const Index piece = padded(ceil_div(size, pieces));
  context.parallel_for(pieces, real(size * length(vectors)), [&](Index task) {
    add_combinations<Scalar>({vectors.data(), length(vectors)}, factors, 0, &state, 1, task * piece,
                             (std::min)(size, (task + 1) * piece));
  });
}

// The products of the vectors with some others, in a matrix with padded rows. Those of a group of
// the vectors come from add_to(group, out, stride).
template <class Scalar, class Kernel>
MatrixXd products_by_groups(const std::vector<const Scalar*>& vectors, Index n_others, Index size,
                            Context& context, const Kernel& add_to) {
  const Index count = length(vectors);
  MatrixXd out = MatrixXd::Zero(padded(count), n_others);
  const Index group = padded(ceil_div(kTaskEntries, size));
  context.parallel_for(ceil_div(count, group), real(size * count * n_others), [&](Index task) {
    const Index first = task * group;
    add_to({&vectors[first], (std::min)(group, count - first)}, out.data() + first, out.rows());
  });
  return out;
}

template <class Scalar>
MatrixXd products_of(const std::vector<const Scalar*>& vectors, Scattered others, Index size,
                     Context& context) {
  return products_by_groups(vectors, others.count, size, context,
                            [&](ScatteredOf<Scalar> group, double* out, Index stride) {
                              add_products(group, others, size, out, stride);
                            });
}

}  // namespace pcd::detail
