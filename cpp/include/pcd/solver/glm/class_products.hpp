// Products of dense columns under the Hessian of several classes.
#pragma once

#include <algorithm>
#include <vector>

#include "pcd/linalg/kernels.hpp"
#include "pcd/solver/glm/column_products.hpp"

namespace pcd::detail {

// Let u be a column times the probabilities p of its class. The product of two columns is -u . u'
// if their classes differ, and u . (1 - p) z' if not. So it takes n multiply-adds, not n for each
// class, and all classes go through one tiled kernel.
class ClassProducts final : public ColumnProducts {
 public:
  using ColumnProducts::ColumnProducts;

 private:
  double measure_uncentred(Index slot, Vector& sums) override {
    const MatrixXd& weight = hessian().diagonal();
    const auto own = weight.col(plain().class_of(slot)).array();
    if (slot >= length(weighted_)) weighted_.resize(slot + 1);
    Vector z = plain().within_class(slot);
    const Vector& u = weighted_[slot] = own * z.array();
    const double curvature = (u.array() * z.array() * (1 + kCancellation - own)).sum();
    z = u.cwiseProduct(hessian().root());
    std::vector<const double*> columns(classes());
    for (Index c = 0; c < classes(); ++c) columns[c] = weight.col(c).data();
    sums = products(columns, {z.data()});
    return curvature;
  }

  MatrixXd uncentred_gram(const Indices& a, const Indices& b) override {
    MatrixXd out = MatrixXd::Zero(padded(length(a)), length(b));
    out.topRows(length(a)) = -products(addresses(a), addresses(b));
    for (Index c = 0; c < classes(); ++c) replace_within_class(c, a, b, out);
    return out;
  }

  void replace_within_class(Index c, const Indices& a, const Indices& b, MatrixXd& out) const {
    const Indices columns = places_in_class(c, b);
    const Indices rows = places_in_class(c, a);
    if (columns.empty() || rows.empty()) return;
    std::vector<const double*> left;
    for (const Index i : rows) left.push_back(weighted_[a[i]].data());
    std::vector<Vector> others;
    std::vector<const double*> right;
    for (const Index j : columns) {
      others.push_back(plain().within_class(b[j]));
      others.back().array() *= 1 - hessian().diagonal().col(c).array();
      right.push_back(others.back().data());
    }
    out(rows, columns) = products(left, right);
  }

  MatrixXd products(const std::vector<const double*>& left,
                    const std::vector<const double*>& right) const {
    const Index size = hessian().stride();
    const Index count = length(left);
    MatrixXd out = MatrixXd::Zero(padded(count), length(right));
    const Index group = padded(ceil_div(kTaskEntries, size));
    context().parallel_for(
        ceil_div(count, group), real(size * count * length(right)), [&](Index task) {
          const Index first = task * group;
          add_products({&left[first], (std::min)(group, count - first)},
                       {right.data(), length(right)}, size, &out(first, 0), out.rows());
        });
    return out.topRows(count);
  }

  Indices places_in_class(Index c, const Indices& slots) const {
    Indices places;
    for (Index i = 0; i < length(slots); ++i) {
      if (plain().class_of(slots[i]) == c) places.push_back(i);
    }
    return places;
  }

  std::vector<const double*> addresses(const Indices& slots) const {
    std::vector<const double*> result(slots.size());
    for (Index i = 0; i < length(slots); ++i) result[i] = weighted_[slots[i]].data();
    return result;
  }

  std::vector<Vector> weighted_;  // u, by slot
};

}  // namespace pcd::detail
