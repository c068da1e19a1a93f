// The adaptor for sparse storage. Memory grows with the nonzeros, n and p, never with n p.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/matrix/sparse/gram.hpp"

namespace pcd::detail {

class SparseDesign final : public Design {
 public:
  SparseDesign(const CompressedColumns& x, Index p, const Rows& rows, AccessPattern access,
               Context& context)
      : entries_{x, rows, std::vector<char>(p)}, access_(access), context_(context) {
    stats.resize(p);
    for_each_column([&](Index j) { stats[j] = measure(j); });
    for (const ColumnStats& column : stats) {
      if (square(column.centre()) > square(column.norm * largest_mean_) && column.norm > 0) {
        largest_mean_ = std::abs(column.centre()) / column.norm;
      }
    }
    ++context.counts.passes;
  }

  std::unique_ptr<Columns> columns() const override {
    return std::make_unique<SparseColumns>(entries_, stats, context_);
  }

  std::unique_ptr<WeightedGram> weighted_gram() const override {
    return access_ == AccessPattern::statistics ? nullptr
                                                : SparseGram::make(entries_, stats, context_);
  }

  void bound_correlations(const MatrixXd& probes, CorrelationBounds& out) const override {
    const Index checked = probes.cols() - 1;
    for (Index first = 0; first < checked; first += 2 * kLine - 1) {
      if (checked - first == 1) {
        bound_some<2>(probes, first, out);
      } else if (checked - first < kLine) {
        bound_some<kLine>(probes, first, out);
      } else {
        bound_some<2 * kLine>(probes, first, out);
      }
    }
    // The rounding to float, and that of sums in which a column's mean cancels.
    out.error = kFloatRounding + kCentringRounding * real(entries_.rows.count) * largest_mean_;
  }

 private:
  template <class Body>
  void for_each_column(const Body& body) const {
    const Index p = length(stats);
    context_.parallel_for(ceil_div(p, kColumnsPerTask),
                          kGatherCost * real(entries_.x.entries() + kColumnOverhead * p),
                          [&](Index task) {
                            const Index end = (std::min)(p, (task + 1) * kColumnsPerTask);
                            for (Index j = task * kColumnsPerTask; j < end; ++j) body(j);
                          });
  }

  ColumnStats measure(Index j) {
    const Rows& rows = entries_.rows;
    double weight = 0;
    double heaviest = 0;
    const auto sum_from = [&](double shift) {
      Moments moments{shift};
      entries_.for_each(j, [&](Index i, double value) {
        const double u = rows.root[i] * (value - shift);
        moments.sum += u * rows.root[i];
        moments.squares += u * u;
        moments.response += u * rows.response[i];
        weight += square(rows.root[i]);
        heaviest = i == rows.heaviest ? value : heaviest;
      });
      return ColumnStats(moments, rows);
    };
    const ColumnStats unshifted = sum_from(0);
    if (2 * weight <= 1) return unshifted;
    entries_.is_full[j] = 1;
    return sum_from(heaviest);
  }

  // Takes Width - 1 probes from `first` on, and the forecast, side by side in registers.
  template <int Width>
  void bound_some(const MatrixXd& probes, Index first, CorrelationBounds& out) const {
    using Line = Eigen::Array<double, Width, 1>;
    const Rows& rows = entries_.rows;
    const Index last = probes.cols() - 1;
    Eigen::Array<double, Width, Eigen::Dynamic> weighted(Width, rows.count);
    for (Index m = 0; m < Width; ++m) {
      const auto probe = probes.col(m == Width - 1 ? last : (std::min)(first + m, last - 1));
      const auto root = rows.root.head(rows.count).array();
      weighted.row(m) = root * (probe.head(rows.count).array() - probe[probe.size() - 1] * root);
    }
    const Line totals = weighted.rowwise().sum();
    Line mask = Line::Zero();  // keeps the forecast out of the extremes
    mask[Width - 1] = kInfinity;
    for_each_column([&](Index j) {
      Line sum = -stats[j].centre() * totals;
      const CompressedColumns::Column own = entries_.x[j];
      for (Index e = 0; e < own.count; ++e) sum += own.values[e] * weighted.col(own.rows[e]);
      sum *= stats[j].inverse_norm();
      out.forecast[j] = static_cast<float>(sum[Width - 1]);
      const auto high = static_cast<float>((sum - mask).maxCoeff());
      const auto low = static_cast<float>((sum + mask).minCoeff());
      out.high[j] = first == 0 ? high : (std::max)(high, out.high[j]);
      out.low[j] = first == 0 ? low : (std::min)(low, out.low[j]);
    });
  }

  WeightedEntries entries_;
  AccessPattern access_;
  Context& context_;
  double largest_mean_ = 1;  // in units of its column's norm
};

class SparseMatrix final : public Matrix {
 public:
  template <class Scalar, class Integer>
  explicit SparseMatrix(const CompressedView<Scalar, Integer>& view)
      : Matrix(view.rows, view.cols), x_(view) {}

  std::unique_ptr<Design> design(const Rows& weighted, AccessPattern access,
                                 Context& context) const override {
    return std::make_unique<SparseDesign>(x_, cols, weighted, access, context);
  }

  std::optional<Entry> first_non_finite(Index column) const override {
    const CompressedColumns::Column own = x_[column];
    for (Index e = 0; e < own.count; ++e) {
      if (!std::isfinite(own.values[e])) return Entry{own.rows[e], column, own.values[e]};
    }
    return std::nullopt;
  }

 private:
  CompressedColumns x_;
};

}  // namespace pcd::detail
