// One fit on a tall X whose Gram matrix may not be worth forming. If few columns are active, some
// passes over them cost less, as long as nothing is copied. That takes contiguous columns of
// doubles whose means are within their spreads, and rows of equal weight.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/matrix/dense/design.hpp"
#include "pcd/matrix/dense/uncentred_columns.hpp"
#include "pcd/matrix/gram/design.hpp"
#include "pcd/matrix/views.hpp"

namespace pcd::detail {

// The user's columns are not padded, so the kernels stop at the last whole line of rows.
class InPlaceColumns final : public UncentredColumns {
 public:
  InPlaceColumns(const DenseView<double>& x, const Vector& ones, const Vector& sums,
                 const Rows& rows, const std::vector<ColumnStats>& stats, Context& context)
      : UncentredColumns(rows),
        x_(x),
        ones_(ones),
        sums_(sums),
        stats_(stats),
        context_(context),
        whole_(x.rows - x.rows % kLine),
        starts_(x.cols) {
    terms_.resize(x.cols);
  }

  void load(const Indices& slots, const Indices& columns) override {
    for (Index c = 0; c < length(slots); ++c) {
      starts_[slots[c]] = x_.data + columns[c] * x_.column_stride;
      terms_[slots[c]] = terms_of(stats_[columns[c]], sums_[columns[c]]);
    }
  }

 private:
  MatrixXd raw_products(const Indices& slots, Scattered states) const override {
    const std::vector<const double*> vectors = with_ones(slots);
    MatrixXd out = products_of(vectors, states, whole_, context_);
    for (Index row = whole_; row < x_.rows; ++row) {
      for (Index j = 0; j < states.count; ++j) {
        for (Index i = 0; i < length(vectors); ++i) out(i, j) += vectors[i][row] * states[j][row];
      }
    }
    return out;
  }

  MatrixXd raw_gram(const Indices& a, const Indices& b) const override {
    return raw_products(a, {with_ones(b).data(), length(b)});
  }

  void add_raw(const Indices& slots, const double* factors, Vector& state) const override {
    const std::vector<const double*> vectors = with_ones(slots);
    add_combination(vectors, factors, whole_, state.data(), context_);
    for (Index row = whole_; row < x_.rows; ++row) {
      for (Index i = 0; i < length(vectors); ++i) state[row] += factors[i] * vectors[i][row];
    }
  }

  std::vector<const double*> with_ones(const Indices& slots) const {
    std::vector<const double*> vectors(slots.size() + 1, ones_.data());
    for (Index i = 0; i < length(slots); ++i) vectors[i] = starts_[slots[i]];
    return vectors;
  }

  const DenseView<double>& x_;
  const Vector& ones_;
  const Vector& sums_;
  const std::vector<ColumnStats>& stats_;
  Context& context_;
  Index whole_;
  std::vector<const double*> starts_;  // by slot
};

class InPlaceDesign final : public Design {
 public:
  // Null if X does not suit. `source` is the same X.
  static std::unique_ptr<Design> make(const DenseView<double>& x, const DenseSource& source,
                                      const Rows& rows, Context& context) {
    const Tuning& tuning = context.tuning;
    if (x.row_stride != 1 || x.rows < (std::max)(x.cols, kLine) ||
        real(x.cols) < tuning.least_in_place_columns ||
        real(x.cols) > tuning.gram_columns_for_fit || !is_promising(x) ||
        !has_equal_weights(rows) || !rows.root.head(x.rows).all())
      return nullptr;
    auto design = std::make_unique<InPlaceDesign>(x, source, rows, context);
    const auto is_sound = [&](Index j) {
      const ColumnStats& column = design->stats[j];
      return column.norm > 0 && column.variance < kHuge &&
             square(design->sums_[j] / real(x.rows)) < column.variance;
    };
    const Indices all = first_indices(x.cols);
    if (!std::all_of(all.begin(), all.end(), is_sound)) return nullptr;
    ++context.counts.deferred_grams;
    return design;
  }

  InPlaceDesign(const DenseView<double>& x, const DenseSource& source, const Rows& rows,
                Context& context)
      : x_(x),
        source_(source),
        rows_(rows),
        context_(context),
        ones_(Vector::Ones(x.rows)),
        sums_(x.cols) {
    stats.resize(x.cols);
    context.parallel_for(x.cols, real(x.rows * x.cols), [&](Index j) { measure(j); });
    ++context.counts.passes;
  }

  std::unique_ptr<Columns> columns() const override {
    return std::make_unique<InPlaceColumns>(x_, ones_, sums_, rows_, stats, context_);
  }

  void bound_correlations(const MatrixXd& probes, CorrelationBounds& out) const override {
    const Indices all = first_indices(x_.cols);
    const std::unique_ptr<Columns> every = columns();
    every->load(all, all);
    GramDesign::take_extremes(every->products(all, probes).topRows(x_.cols), out);
  }

  bool defers_gram() const override { return true; }

  const Design& with_gram() const override {
    if (!summed_) summed_.emplace(source_, x_.cols, rows_, AccessPattern::one_lambda, context_);
    return *summed_;
  }

 private:
  using Line = Eigen::Array<double, kLine, 1>;

  // Where columns are correlated, most of them look active at first, and the Gram matrix would be
  // formed after all. A corner of X tells, and saves the pass.
  static bool is_promising(const DenseView<double>& x) {
    const Index height = (std::min)(x.rows, kSampledRows);
    MatrixXd corner(height, (std::min)(x.cols, kLine));
    for (Index j = 0; j < corner.cols(); ++j)
      corner.col(j) = Vector::Map(x.data + j * x.column_stride, height).stableNormalized();
    double squares = 0;  // of their cosines, which large means raise too
    for (Index j = 0; j < corner.cols(); ++j) {
      for (Index i = 0; i < j; ++i) squares += square(corner.col(i).dot(corner.col(j)));
    }
    const Index pairs = corner.cols() * (corner.cols() - 1) / 2;
    return squares * real(height) <= kChanceCorrelation * real(pairs);
  }

  void measure(Index j) {
    const double* x = x_.data + j * x_.column_stride;
    const double* response = rows_.response.data();
    const Index n = x_.rows;
    Moments total;
    for (Index top = 0; top < n; top += kRowsPerSum) {
      Line sum = Line::Zero();
      Line squares = Line::Zero();
      Line product = Line::Zero();
      const auto add = [&](const Line& own, Index i) {
        sum += own;
        squares += own.square();
        product += own * Line::Map(response + i);
      };
      const Index bottom = (std::min)(n, top + kRowsPerSum);
      Index i = top;
      for (; i + kLine <= bottom; i += kLine) add(Line::Map(x + i), i);
      if (i < bottom) {
        Line rest = Line::Zero();
        std::copy(x + i, x + bottom, rest.data());
        add(rest, i);
      }
      total = {0, total.sum + sum.sum(), total.squares + squares.sum(),
               total.response + product.sum()};
    }
    sums_[j] = total.sum;
    stats[j] = ColumnStats(
        {0, total.sum / real(n), total.squares / real(n), total.response * rows_.root[0]}, rows_);
  }

  DenseView<double> x_;
  const DenseSource& source_;
  const Rows& rows_;
  Context& context_;
  Vector ones_;
  Vector sums_;  // of the columns
  mutable std::optional<DenseDesign> summed_;
};

}  // namespace pcd::detail
