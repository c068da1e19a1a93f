// The Sums of one chunk.
#pragma once

#include <cmath>
#include <memory>

#include "pcd/matrix/chunked/sums.hpp"
#include "pcd/matrix/gram/design.hpp"

namespace pcd::detail {

// A chunk's rows, centred, with the shift and offset of the target. A chunk of no weight counts
// its rows equally, so that bad values in it still show.
inline Rows centre_rows(const Vector& weight, const Vector& target, Sums& sums) {
  Rows rows;
  const Index n = rows.count = weight.size();
  sums.weight = weight.sum();
  weight.maxCoeff(&rows.heaviest);
  Vector share = Vector::Constant(n, 1 / real(n));
  if (sums.weight > 0) share = weight / sums.weight;
  const double shift = target[rows.heaviest];
  const Vector shifted = target.array() - shift;
  const double offset = share.dot(shifted);
  rows.root = rows.response = Vector::Zero(padded(n));
  for (Index i = 0; i < n; ++i) {
    rows.root[i] = std::sqrt(share[i]);
    rows.response[i] = rows.root[i] * (shifted[i] - offset);
  }
  rows.overlap = rows.root.dot(rows.response);
  const double variance = rows.response.squaredNorm();
  sums.table.row(sums.width()) << shift, offset, variance, variance;
  return rows;
}

inline Sums sum_chunk(const Matrix& x, const Vector& weight, const Vector& target,
                      bool with_products, Context& context) {
  const Index p = x.cols;
  Sums sums{0, MatrixXd(p + 1, Index{Sums::kFields}), {}};
  const Rows rows = centre_rows(weight, target, sums);
  std::unique_ptr<Design> design;
  if (with_products && x.dense() != nullptr) {
    design = std::make_unique<GramDesign>(context);
    form_gram(*x.dense(), p, rows, *design, context);
  } else {
    design = x.design(rows, AccessPattern::statistics, context);
  }
  Vector norms(p);
  for (Index j = 0; j < p; ++j) {
    const ColumnStats& column = design->stats[j];
    norms[j] = column.norm;
    sums.table.row(j) << column.shift, column.offset, column.variance,
        column.correlation * column.norm;
  }
  if (!with_products) return sums;
  if (x.dense() == nullptr) {
    const Indices all = first_indices(p);
    const std::unique_ptr<Columns> columns = design->columns();
    columns->load(all, all);
    design->gram = columns->gram(all, all);
  }
  sums.products.resize(p, p);
  for (Index j = 0; j < p; ++j) {
    sums.products.col(j) = norms[j] * design->gram.col(j).head(p).cwiseProduct(norms);
  }
  return sums;
}

}  // namespace pcd::detail
