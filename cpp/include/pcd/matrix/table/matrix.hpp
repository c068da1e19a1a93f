// The adaptor for a table of numbers and category codes. It has no kernels of its own: it lists the
// rows of each level for the sparse ones, or lends its columns to the dense ones if that is
// cheaper.
#pragma once

#include <cmath>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/dense/design.hpp"
#include "pcd/matrix/sparse/matrix.hpp"
#include "pcd/matrix/table/source.hpp"

namespace pcd::detail {

class TableMatrix final : public Matrix {
 public:
  explicit TableMatrix(TableView table)
      : Matrix(table.rows, table.cols), table_(std::move(table)), source_(table_) {
    Indices counts(cols);
    std::vector<char> has_values(cols);  // other than 0 and 1
    for_each_nonzero([&](Index /*row*/, Index j, double x) {
      ++counts[j];
      if (x != 1) has_values[j] = 1;
    });
    const Index entries = std::accumulate(counts.begin(), counts.end(), Index{0});
    if (real(entries) >= kDenseTableShare * real(rows) * real(cols)) return;
    sparse_.emplace(counts, has_values, [&](const auto& visit) { for_each_nonzero(visit); });
  }

  TableMatrix(const TableMatrix&) = delete;
  TableMatrix& operator=(const TableMatrix&) = delete;

  std::unique_ptr<Design> design(const Rows& weighted, AccessPattern access,
                                 Context& context) const override {
    if (sparse_ && (dense() == nullptr || access == AccessPattern::reweighted))
      return std::make_unique<SparseDesign>(*sparse_, cols, weighted, access, context);
    return std::make_unique<DenseDesign>(source_, cols, weighted, access, context);
  }

  // Least squares on few columns needs only their Gram matrix, however sparse they are.
  const DenseSource* dense() const override {
    const bool is_narrow = rows >= cols && real(cols) <= Tuning().gram_columns_for_fit;
    return !sparse_ || is_narrow ? &source_ : nullptr;
  }

  std::optional<Entry> first_non_finite(Index column) const override {
    std::optional<Entry> first;
    source_.for_each_entry(column, 0, rows, [&](Index i, double x) {
      if (!first && !std::isfinite(x)) first = Entry{i, column, x};
    });
    return first;
  }

 private:
  template <class Visit>
  void for_each_nonzero(const Visit& visit) const {
    for (const TableColumn& column : table_.columns) column.for_each_nonzero(0, rows, visit);
  }

  TableView table_;
  TableSource source_;
  std::optional<CompressedColumns> sparse_;
};

}  // namespace pcd::detail
