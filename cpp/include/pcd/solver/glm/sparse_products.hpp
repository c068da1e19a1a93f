// Products of sparse columns under a Hessian, at the cost of their entries.
#pragma once

#include <algorithm>

#include "pcd/linalg/lanes.hpp"
#include "pcd/solver/glm/column_products.hpp"

namespace pcd::detail {

class SparseProducts final : public ColumnProducts {
 public:
  using ColumnProducts::ColumnProducts;

  void reweigh(const Hessian& hessian) override {
    ColumnProducts::reweigh(hessian);
    if (classes() == 1) return;
    if (by_row_.size() == 0) by_row_.setZero(padded(classes()), hessian.stride());
    by_row_.topRows(classes()) = hessian.diagonal().transpose();
  }

 private:
  double measure_uncentred(Index slot, Vector& sums) override {
    const auto [rows, values, count, mean] = plain().entries(slot);
    const double* weight = hessian().diagonal().col(plain().class_of(slot)).data();
    const double* root = hessian().root().data();
    double curvature = 0;
    if (classes() == 1) {
      double sum = 0;
      for (Index e = 0; e < count; ++e) {
        const double weighted = values[e] * weight[rows[e]];
        curvature += weighted * values[e];
        sum += weighted * root[rows[e]];
      }
      sums.setConstant(1, sum);
      return curvature;
    }
    sums.resize(by_row_.rows());
    for (Index first = 0; first < classes(); first += kLine) {
      Line sum = Line::Zero();
      curvature = 0;
      for (Index e = 0; e < count; ++e) {
        const double weighted = values[e] * weight[rows[e]];
        curvature += weighted * values[e] * (1 + kCancellation - weight[rows[e]]);
        sum += weighted * root[rows[e]] * Line::Map(&by_row_(first, rows[e]));
      }
      sums.segment<kLine>(first) = sum;
    }
    return curvature;
  }

  // Takes H times kLine of `b` at a time, side by side.
  MatrixXd uncentred_gram(const Indices& a, const Indices& b) override {
    const Index stride = hessian().stride();
    if (pushed_.size() == 0) pushed_.setZero(kLine, stride * classes());
    MatrixXd out = MatrixXd::Zero(padded(length(a)), length(b));
    const double work = plain().total_cost(a);
    for (Index first = 0; first < length(b); first += kLine) {
      const Index lanes = (std::min)(kLine, length(b) - first);
      for (Index lane = 0; lane < lanes; ++lane) push(b[first + lane], lane, 1);
      context().parallel_for(ceil_div(length(a), kSlotsPerTask), work, [&](Index task) {
        const Index end = (std::min)(length(a), (task + 1) * kSlotsPerTask);
        for (Index i = task * kSlotsPerTask; i < end; ++i) {
          const Line sums = plain().entries(a[i]).dot(&pushed_(0, plain().class_of(a[i]) * stride));
          for (Index lane = 0; lane < lanes; ++lane) out(i, first + lane) = sums[lane];
        }
      });
      for (Index lane = 0; lane < lanes; ++lane) push(b[first + lane], lane, 0);
    }
    return out;
  }

  // Writes factor H z over a lane, in the rows where z is not zero.
  void push(Index slot, Index lane, double factor) {
    const auto [rows, values, count, mean] = plain().entries(slot);
    const MatrixXd& weight = hessian().diagonal();
    const Index own = plain().class_of(slot);
    const double coupling = classes() > 1 ? 1 : 0;
    for (Index c = 0; c < classes(); ++c) {
      const double identity = c == own ? 1 : 0;
      for (Index e = count; e-- > 0;) {  // backwards, since the last may be padding in any row
        const Index row = rows[e];
        pushed_(lane, c * weight.rows() + row) =
            factor * values[e] * weight(row, own) * (identity - coupling * weight(row, c));
      }
    }
  }

  MatrixXd by_row_;  // the Hessian's diagonal, with each row's classes together and padded
  Lanes pushed_;     // zero between calls
};

}  // namespace pcd::detail
