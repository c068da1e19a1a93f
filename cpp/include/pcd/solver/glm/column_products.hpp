// Products of the working set's columns under a Hessian that couples no rows.
#pragma once

#include <algorithm>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/matrix/columns.hpp"
#include "pcd/parallel/context.hpp"
#include "pcd/solver/glm/hessian.hpp"

namespace pcd::detail {

// Centring a column would fill every row of every class. So it is left as it is, and what centring
// would take from a product is subtracted afterwards: that of the two columns' levels, which are
// their coordinates along the basis of the intercepts.
class ColumnProducts {
 public:
  ColumnProducts(const Columns& plain, Context& context) : plain_(plain), context_(context) {}
  virtual ~ColumnProducts() = default;

  // The Hessian must outlive its use here.
  virtual void reweigh(const Hessian& hessian) {
    hessian_ = &hessian;
    std::fill(curvatures_.begin(), curvatures_.end(), 0);
  }

  void load(const Indices& slots) {
    for (const Index slot : slots) {
      if (slot >= length(curvatures_)) curvatures_.resize(slot + 1);
      curvatures_[slot] = 0;
    }
  }

  const Hessian& hessian() const { return *hessian_; }

  double curvature(Index slot) {
    if (curvatures_[slot] == 0) measure(slot);
    return curvatures_[slot];
  }

  // There is one for each class, and those beyond the basis are zero.
  Eigen::Map<const Vector> levels(Index slot) {
    if (curvatures_[slot] == 0) measure(slot);
    return {&levels_[slot * classes()], classes()};
  }

  // See Columns::gram.
  MatrixXd gram(const Indices& a, const Indices& b) {
    const MatrixXd left = levels_of(a);
    const MatrixXd right = levels_of(b);
    MatrixXd out = uncentred_gram(a, b);
    out.topRows(length(a)) -= left.transpose().lazyProduct(right);
    return out;
  }

 protected:
  Index classes() const { return hessian_->classes(); }
  const Columns& plain() const { return plain_; }
  Context& context() const { return context_; }

  // Sets each class's sum of root z w w', where w is the Hessian's diagonal in the column's class
  // and w' that in this one, or 1 if there are no others. Returns z'Hz, rounded up.
  virtual double measure_uncentred(Index slot, Vector& sums) = 0;

  // All the slots have been measured.
  virtual MatrixXd uncentred_gram(const Indices& a, const Indices& b) = 0;

 private:
  void measure(Index slot) {
    double curvature = measure_uncentred(slot, overlaps_);
    if (classes() > 1) {  // the overlaps sum to zero, which gives its own without cancellation
      const Index own = plain_.class_of(slot);
      overlaps_ = -overlaps_;
      overlaps_[own] = 0;
      overlaps_[own] = -overlaps_.head(classes()).sum();
    }
    if (length(levels_) < (slot + 1) * classes()) levels_.resize(curvatures_.size() * classes());
    const double least = kCancellation * curvature + kLeastColumnCurvature;
    const std::vector<Vector>& basis = hessian_->basis();
    for (Index k = 0; k < classes(); ++k) {
      const double level = k < length(basis) ? basis[k].dot(overlaps_.head(classes())) : 0;
      levels_[slot * classes() + k] = level;
      curvature -= square(level);
    }
    curvatures_[slot] = (std::max)(curvature, least);
  }

  MatrixXd levels_of(const Indices& slots) {
    MatrixXd result(classes(), length(slots));
    for (Index i = 0; i < length(slots); ++i) result.col(i) = levels(slots[i]);
    return result;
  }

  const Columns& plain_;
  Context& context_;
  const Hessian* hessian_ = nullptr;
  std::vector<double> curvatures_;  // by slot, or 0 until it is measured
  std::vector<double> levels_;
  Vector overlaps_;  // with the intercepts, under H
};

}  // namespace pcd::detail
