// Coordinate descent at several lambdas at once, one in each lane of a vector register.
#pragma once

#include <algorithm>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/linalg/anderson.hpp"
#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

// A sweep over sparse columns spends its time finding entries, not multiplying them, so eight
// lambdas cost little more than one. The results are only starting points: each is then certified,
// and finished if need be, like any other.
class MultiLambdaDescent {
 public:
  using Lane = Eigen::Array<double, kLine, 1>;

  // Starts from the working set's coefficients, each carried on by `trend` times its entry of
  // `motion`.
  MultiLambdaDescent(const WorkingSet& set, const Lane& lambdas, double l1_ratio, const Lane& trend,
                     const Vector& motion)
      : set_(set),
        l1_(lambdas * l1_ratio),
        l2_(lambdas * (1 - l1_ratio)),
        residual_(set.residual.transpose().replicate(kLine, 1)),
        coefs_(kLine, length(set.members)) {
    items_.reserve(set.members.size());
    for (const Index slot : set.members) {
      const Index i = length(items_);
      items_.push_back({set.columns().entries(slot), set[slot].unit});
      const Lane start = Lane::Constant(set[slot].coef);
      coefs_.col(i) = within_piece(items_[i], start, start + trend * motion[slot]);
      if (set[slot].coef != 0) add(items_[i], start - coefs_.col(i), residual_);
    }
  }

  // Descends until every lane's gap looks to be within `tol`, or for a few hundred sweeps.
  void descend(double tol) {
    for (Index cycle = 0; cycle < kMostLaneCycles; ++cycle) {
      // The other members need a look less often than the working ones.
      if (cycle < 2 || cycle % 2 == 1) find_working();
      const Index count = length(working_);
      changes_.resize(kLine, kSweepsPerCycle * count);
      for (Index sweep = 0; sweep < kSweepsPerCycle; ++sweep) {
        for (Index w = 0; w < count; ++w) changes_.col(sweep * count + w) = update(working_[w]);
        ++set_.context().counts.sweeps;
        set_.context().poll();
      }
      const bool is_close = (estimated_gaps() <= tol).all();
      extrapolate();
      if (is_close) return;
    }
  }

  Coefficients coefficients(Index lane) const {
    Coefficients result;
    for (const Index i : working_) {
      if (coefs_(lane, i) == 0) continue;
      result.columns.push_back(set_[set_.members[i]].column);
      result.values.push_back(coefs_(lane, i));
    }
    return result;
  }

 private:
  using Table = Eigen::Array<double, kLine, Eigen::Dynamic>;

  struct Item {
    SparseEntries entries;
    Penalty unit;
  };

  static Lane clamp(const Lane& value, const Lane& low, const Lane& high) {
    return ((value.max)(low).min)(high);
  }

  // The nearest point to `wanted` that has the sign of `from` and is within the bounds.
  static Lane within_piece(const Item& item, const Lane& from, const Lane& wanted) {
    const Lane side = from * kHuge;
    return clamp(wanted, clamp(side, Lane::Constant(item.unit.bounds.low), Lane::Zero()),
                 clamp(side, Lane::Zero(), Lane::Constant(item.unit.bounds.high)));
  }

  static void add(const Item& item, const Lane& factor, Table& state) {
    const auto [rows, values, count, mean] = item.entries;
    double* data = state.data();
    for (Index e = 0; e < count; ++e) Lane::Map(data + kLine * rows[e]) += values[e] * factor;
    state.col(state.cols() - 1) += mean * factor;
  }

  // update_coordinate, in every lane. Returns the changes.
  Lane update(Index i) {
    const Item& item = items_[i];
    const auto [rows, values, count, mean] = item.entries;
    const double* data = residual_.data();
    Lane even = kDampedCurvature * coefs_.col(i);
    Lane odd = Lane::Zero();
    for (Index e = 0; e < count; e += 2) {
      even += values[e] * Lane::Map(data + kLine * rows[e]);
      odd += values[e + 1] * Lane::Map(data + kLine * rows[e + 1]);
    }
    const Lane z = even + odd - mean * residual_.col(residual_.cols() - 1);
    const Lane threshold = item.unit.l1 * l1_;
    const Lane shrunk = z - clamp(z, -threshold, threshold);
    const Lane updated =
        clamp(shrunk * (kDampedCurvature + item.unit.l2 * l2_).inverse(),
              Lane::Constant(item.unit.bounds.low), Lane::Constant(item.unit.bounds.high));
    Lane change = updated - coefs_.col(i);
    coefs_.col(i) = updated;
    if (change.abs().maxCoeff() > 0) add(item, -change, residual_);
    return change;
  }

  void find_working() {
    working_.clear();
    for (Index i = 0; i < length(items_); ++i) {
      if (coefs_.col(i).abs().maxCoeff() == 0) update(i);
      if (coefs_.col(i).abs().maxCoeff() > 0) working_.push_back(i);
    }
  }

  // The lanes' products of two states: v . w - level_v level_w, since root has unit length.
  static Lane inner(const Table& a, const Table& b) {
    const Index level = a.cols() - 1;
    Lane sum = -a.col(level) * b.col(level);
    for (Index i = 0; i < level; ++i) sum += a.col(i) * b.col(i);
    return sum;
  }

  Lane penalty(const Item& item, const Lane& coef) const {
    return item.unit.l1 * l1_ * coef.abs() + item.unit.l2 / 2 * l2_ * coef.square();
  }

  // A sweep's changes show how far the correlations were from optimal. See bound_excess for the two
  // forms.
  Lane estimated_gaps() const {
    const Index count = length(working_);
    Lane worst = Lane::Zero();
    Lane squares = Lane::Zero();
    Lane penalties = Lane::Zero();
    for (Index w = 0; w < count; ++w) {
      const Item& item = items_[working_[w]];
      if (!item.unit.is_penalized()) continue;
      const Lane error = kDampedCurvature * changes_.col((kSweepsPerCycle - 1) * count + w);
      worst = (worst.max)(error.abs() * (1 / item.unit.l1));
      squares += error.square() * (1 / item.unit.l2);
      penalties += penalty(item, coefs_.col(working_[w]));
    }
    const Lane objective = inner(residual_, residual_) / 2 + penalties;
    return ((worst * penalties / (l1_ + kTiny)).min)(squares / (l2_ + kTiny)) / objective;
  }

  // Takes Anderson's step in the lanes where it lowers the objective.
  void extrapolate() {
    const Index count = length(working_);
    Eigen::Array<double, kLine, kSweepsPerCycle * kSweepsPerCycle> products;
    products.setZero();
    for (Index w = 0; w < count; ++w) {
      for (Index a = 0; a < kSweepsPerCycle; ++a) {
        const Lane change = changes_.col(a * count + w);
        for (Index b = 0; b <= a; ++b) {
          products.col(a * kSweepsPerCycle + b) += change * changes_.col(b * count + w);
        }
      }
    }
    Eigen::Array<double, kLine, kSweepsPerCycle> factors;
    for (Index lane = 0; lane < kLine; ++lane) {
      CycleProducts matrix;
      for (Index a = 0; a < kSweepsPerCycle; ++a) {
        for (Index b = 0; b <= a; ++b)
          matrix(a, b) = matrix(b, a) = products(lane, a * kSweepsPerCycle + b);
      }
      factors.row(lane) = anderson_factors(matrix).array();
    }

    image_.setZero(kLine, residual_.cols());
    Lane rise = Lane::Zero();
    for (Index w = 0; w < count; ++w) {
      const Item& item = items_[working_[w]];
      const Lane coef = coefs_.col(working_[w]);
      Lane wanted = coef;
      for (Index a = 1; a < kSweepsPerCycle; ++a)
        wanted += factors.col(a) * changes_.col(a * count + w);
      wanted = within_piece(item, coef, wanted);
      rise += penalty(item, wanted) - penalty(item, coef);
      changes_.col(w) = wanted - coef;
      add(item, wanted - coef, image_);
    }
    rise += inner(image_, image_) / 2 - inner(image_, residual_);
    const Lane is_taken = (rise < 0).cast<double>();
    for (Index w = 0; w < count; ++w) {
      const Lane coef = coefs_.col(working_[w]);
      coefs_.col(working_[w]) =
          within_piece(items_[working_[w]], coef, coef + is_taken * changes_.col(w));
    }
    for (Index i = 0; i < residual_.cols(); ++i) residual_.col(i) -= is_taken * image_.col(i);
  }

  const WorkingSet& set_;
  Lane l1_;
  Lane l2_;
  Table residual_;
  Table coefs_;  // of the working set's members
  Table changes_;
  Table image_;
  std::vector<Item> items_;
  Indices working_;  // the members that are nonzero in some lane
};

}  // namespace pcd::detail
