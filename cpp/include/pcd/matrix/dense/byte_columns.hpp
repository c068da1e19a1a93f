// Columns of small whole numbers, copied out as bytes: an eighth of the memory of doubles and of
// its traffic, and products with each other in integers.
#pragma once

#include <algorithm>
#include <vector>

#include "pcd/matrix/dense/bytes.hpp"
#include "pcd/matrix/dense/uncentred_columns.hpp"

namespace pcd::detail {

class ByteColumns final : public UncentredColumns {
 public:
  ByteColumns(const ByteMatrix& x, const Rows& rows, const std::vector<ColumnStats>& stats,
              Context& context)
      : UncentredColumns(rows), x_(x), stats_(stats), context_(context), store_(x.height()) {}

  void load(const Indices& slots, const Indices& columns) override {
    store_.make_room(slots);
    terms_.resize(store_.capacity());
    context_.parallel_for(length(slots), real(x_.height() * length(slots)), [&](Index c) {
      terms_[slots[c]] = terms_of(stats_[columns[c]], real(x_.read(columns[c], store_[slots[c]])));
    });
    context_.counts.gathered += length(slots);
  }

 private:
  MatrixXd raw_products(const Indices& slots, Scattered states) const override {
    return products_of(with_ones(slots), states, size(), context_);
  }

  MatrixXd raw_gram(const Indices& a, const Indices& b) const override {
    Shorts wide(x_.height(), length(b));
    for (Index j = 0; j < length(b); ++j) std::copy_n(store_[b[j]], x_.height(), &wide(0, j));
    return products_by_groups(with_ones(a), length(b), size(), context_,
                              [&](ScatteredOf<Byte> group, double* to, Index stride) {
                                add_byte_products(group, wide, to, stride);
                              });
  }

  void add_raw(const Indices& slots, const double* factors, Vector& state) const override {
    add_combination(with_ones(slots), factors, size(), state.data(), context_);
  }

  std::vector<const Byte*> with_ones(const Indices& slots) const {
    std::vector<const Byte*> vectors = store_.addresses(slots);
    vectors.push_back(x_.ones());
    return vectors;
  }

  const ByteMatrix& x_;
  const std::vector<ColumnStats>& stats_;
  Context& context_;
  ColumnStore<Byte> store_;
};

}  // namespace pcd::detail
