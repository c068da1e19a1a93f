// Sparse columns under a Hessian that couples no rows, so that a coordinate costs only its entries.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/matrix/matrix.hpp"
#include "pcd/solver/glm/hessian.hpp"

namespace pcd::detail {

// A step is not centred after each update. What centring would take away is kept beside it instead:
// each row's weighted mean over the classes, and its levels along the basis of the intercepts.
class SparseModel {
 public:
  struct Column {
    Index begin = -1;  // of its entries, once it is prepared
    Index end = 0;
    Index start = 0;   // of its class in a step
    Index levels = 0;  // of its own in levels_
    double correlation = 0;
    double curvature = 0;
  };

  // The length of a step with all that is kept beside it.
  static Index size(Index stride, Index classes) {
    return stride * (classes + Index{classes > 1}) + classes;
  }

  // Call whenever the Hessian, the residual or the slots change.
  void reset(const Columns& plain, const Indices& class_of, const Hessian& hessian,
             const Vector& residual) {
    plain_ = &plain;
    class_of_ = &class_of;
    hessian_ = &hessian;
    residual_ = residual.data();
    has_means_ = hessian.classes() > 1;
    means_ = hessian.diagonal().size();
    first_level_ = size(hessian.stride(), hessian.classes()) - hessian.classes();
    n_levels_ = length(hessian.basis());
    columns_.assign(columns_.size(), {});
    used_ = 0;
    levels_.clear();
  }

  // Columns are prepared on first use, so that they lie in the order of the sweeps.
  const Column& operator[](Index slot) {
    if (slot >= length(columns_)) columns_.resize(slot + 1);
    if (columns_[slot].begin < 0) prepare(slot);
    return columns_[slot];
  }

  // z' H step.
  double dot(const Column& column, const double* step) const {
    const double* own = step + column.start;
    const double* means = step + means_;
    double even = 0;
    double odd = 0;
    if (has_means_) {
      for (Index e = column.begin; e < column.end; e += 2) {
        even += weighted_[e] * (own[rows_[e]] - means[rows_[e]]);
        odd += weighted_[e + 1] * (own[rows_[e + 1]] - means[rows_[e + 1]]);
      }
    } else {
      for (Index e = column.begin; e < column.end; e += 2) {
        even += weighted_[e] * own[rows_[e]];
        odd += weighted_[e + 1] * own[rows_[e + 1]];
      }
    }
    for (Index k = 0; k < n_levels_; ++k)
      odd -= levels_[column.levels + k] * step[first_level_ + k];
    return even + odd;
  }

  // a' H b, for the same entries in two classes.
  double block_product(const Column& a, const Column& b) const {
    double sum = 0;
    for (Index e = 0; e < a.end - a.begin; ++e) {
      sum += weighted_[a.begin + e] * weighted_[b.begin + e];
    }
    for (Index k = 0; k < n_levels_; ++k) sum += levels_[a.levels + k] * levels_[b.levels + k];
    return -sum;
  }

  void add(const Column& column, double factor, double* step) const {
    scatter(column, factor, values_.data(), step + column.start);
    if (has_means_) scatter(column, factor, weighted_.data(), step + means_);
    for (Index k = 0; k < n_levels_; ++k) {
      step[first_level_ + k] += factor * levels_[column.levels + k];
    }
  }

 private:
  void scatter(const Column& column, double factor, const double* values, double* to) const {
    const std::int32_t* rows = rows_.data();
    for (Index e = column.begin, end = column.end; e < end; e += 2) {
      const Index first = rows[e];
      const Index second = rows[e + 1];
      const double other = values[e + 1];
      to[first] += factor * values[e];
      to[second] += factor * other;
    }
  }

  void prepare(Index slot) {
    const SparseEntries entries = plain_->entries(slot);
    const Index own = (*class_of_)[slot];
    const MatrixXd& weight = hessian_->diagonal();
    const Vector& root = hessian_->root();
    Column column{used_, used_ + entries.count, own * weight.rows(), length(levels_)};
    used_ = column.end;
    if (used_ > length(rows_)) {
      rows_.resize(2 * used_);
      values_.resize(2 * used_);
      weighted_.resize(2 * used_);
    }
    double total = 0;
    for (Index e = 0; e < entries.count; ++e) {
      const Index row = rows_[column.begin + e] = entries.rows[e];
      const double value = values_[column.begin + e] = entries.values[e];
      const double weighted = weighted_[column.begin + e] = value * weight(row, own);
      column.correlation += value * residual_[column.start + row];
      column.curvature +=
          value * weighted * (has_means_ ? 1 + kCancellation - weight(row, own) : 1);
      total += weighted * root[row];
    }
    overlaps_.setZero(weight.cols());  // with the intercepts, under H
    overlaps_[own] = has_means_ ? 0 : total;
    for (Index c = 0; has_means_ && c < weight.cols(); ++c) {
      if (c == own) continue;
      for (Index e = column.begin; e < column.end; ++e) {
        overlaps_[c] -= weighted_[e] * root[rows_[e]] * weight(rows_[e], c);
      }
      overlaps_[own] -= overlaps_[c];
    }
    const double least = kCancellation * column.curvature + kLeastColumnCurvature;
    for (const Vector& direction : hessian_->basis()) {
      column.curvature -= square(levels_.emplace_back(direction.dot(overlaps_)));
    }
    column.curvature = (std::max)(column.curvature, least);
    columns_[slot] = column;
  }

  const Columns* plain_ = nullptr;
  const Indices* class_of_ = nullptr;
  const Hessian* hessian_ = nullptr;
  const double* residual_ = nullptr;
  bool has_means_ = false;
  Index means_ = 0;  // where they start in a step
  Index first_level_ = 0;
  Index n_levels_ = 0;

  std::vector<Column> columns_;
  Index used_ = 0;
  std::vector<std::int32_t> rows_;
  std::vector<double> values_;
  std::vector<double> weighted_;
  std::vector<double> levels_;
  Vector overlaps_;
};

}  // namespace pcd::detail
