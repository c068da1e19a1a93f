// The Design of an X in chunks.
#pragma once

#include <algorithm>
#include <memory>

#include "pcd/matrix/chunked/matrix.hpp"
#include "pcd/matrix/dense/columns.hpp"
#include "pcd/matrix/gram/design.hpp"

namespace pcd::detail {

// The probe whose product with x_j - centre_j is the state's with norm_j z_j. It sums to zero if
// the columns are centred, so that the rounding of their centres is of no consequence.
inline Vector to_probe(const Eigen::Ref<const Vector>& state, const Rows& rows) {
  const auto root = rows.root.head(rows.count);
  const double level = rows.centred ? root.dot(state.head(rows.count)) : 0;
  return root.cwiseProduct(state.head(rows.count) - level * root);
}

// Any solver can work on this, but pays a pass each time it loads columns or bounds their
// correlations.
class ChunkedDesign final : public Design, private ColumnSource {
 public:
  ChunkedDesign(const ChunkedMatrix& x, const Rows& rows, Context& context)
      : x_(x), rows_(rows), context_(context) {
    MatrixXd weighted(rows_.count, 2);
    for (Index i = 0; i < rows_.count; ++i) weighted.row(i) = weight_and_target(rows_, i);
    if (x_.method == ChunkedMatrix::Method::gram) {
      x_.sum_parts(weighted, {}, 1)[0].gram_sums().finish(x_.cols, rows_, *this);
      return;
    }
    const Sums sums = x_.sum_columns(weighted);
    stats.reserve(x_.cols);
    for (Index j = 0; j < x_.cols; ++j) stats.emplace_back(sums.moments(j), rows_);
  }

  std::unique_ptr<Columns> columns() const override {
    const ColumnSource& source = *this;
    return std::make_unique<DenseColumns>(source, rows_, stats, context_);
  }

  void bound_correlations(const MatrixXd& states, CorrelationBounds& out) const override {
    MatrixXd probes(rows_.count, states.cols());
    for (Index m = 0; m < states.cols(); ++m) probes.col(m) = to_probe(states.col(m), rows_);
    MatrixXd centres(x_.cols, 1);
    for (Index j = 0; j < x_.cols; ++j) centres(j) = stats[j].centre();
    MatrixXd products = x_.multiply(probes, centres);
    for (Index j = 0; j < x_.cols; ++j) products.row(j) *= stats[j].inverse_norm();
    GramDesign::take_extremes(products, out);
  }

 private:
  bool is_row_major() const override { return false; }

  void fetch(const Indices& columns) const override {
    fetched_.reset();
    held_ = columns;
    std::sort(held_.begin(), held_.end());
    held_.erase(std::unique(held_.begin(), held_.end()), held_.end());
    fetched_ = x_.gather(held_, true);
  }

  void gather(const Index* columns, Index count, Index begin, Index end,
              double* const* out) const override {
    for (Index c = 0; c < count; ++c) {
      const Index place = std::lower_bound(held_.begin(), held_.end(), columns[c]) - held_.begin();
      fetched_->dense()->gather(&place, 1, begin, end, out + c);
    }
  }

  const ChunkedMatrix& x_;
  const Rows& rows_;
  Context& context_;
  mutable Indices held_;
  mutable std::shared_ptr<Matrix> fetched_;
};

}  // namespace pcd::detail
