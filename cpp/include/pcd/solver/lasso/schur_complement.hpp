// The Hessian that is left for the other variables when a diagonal block is eliminated:
//
//   C = S_oo + ridge - the sum over the block's free variables j of s_j s_j' / (S_jj + ridge).
//
// It is small and dense, and is kept as a factor. Its members are the intercept and some columns.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/linalg/inverse_factor.hpp"
#include "pcd/solver/lasso/active_set_newton.hpp"
#include "pcd/solver/lasso/diagonal_block.hpp"

namespace pcd::detail {

class SchurComplement {
 public:
  SchurComplement(const WorkingSet& set, const GramEntries& gram, const DiagonalBlock& block)
      : set_(set),
        gram_(gram),
        block_(block),
        factor_(set.context()),
        position_(gram.intercept() + 1, kAbsent) {}

  const InverseFactor& factor() const { return factor_; }
  const Indices& members() const { return members_; }  // columns, in the factor's order
  bool holds(Index column) const { return position_[column] != kAbsent; }
  double ridge() const { return ridge_; }  // the L2 strength that was factored

  // The time to form and factor it for k columns.
  double factoring_cost(double k) const {
    return ActiveSetNewton::factoring_cost(k, block_.entries);
  }

  // The same for a change of rank one.
  static double update_cost(double k) { return k * k / kSchurUpdateSpeedup; }

  void clear() {
    if (!members_.empty()) ++set_.context().counts.refactorizations;
    for (const Index column : std::exchange(members_, {})) position_[column] = kAbsent;
    factor_.clear();
  }

  // Starts again from the intercept alone, with the present ridge.
  void restart() {
    clear();
    ridge_ = set_.strength.l2;
    weights_ = block_.inverse_pivots(ridge_);
    append({gram_.intercept()});
  }

  // Follows the block's variables that have become free or fixed, by a change of rank one for each.
  // Returns how many there were. If those would take longer than `most` or fail, it restarts.
  Index follow_block(double most) {
    constexpr Index kRank = InverseFactor::kUpdateRank;
    const Eigen::ArrayXd wanted = block_.inverse_pivots(ridge_);
    Indices changed;
    for (Index i = 0; i < wanted.size(); ++i) {
      if (wanted[i] != weights_[i]) changed.push_back(i);
    }
    // Those that add curvature go first, so that C is never nearer to singular than at the end.
    std::stable_partition(changed.begin(), changed.end(), [&](Index i) { return wanted[i] == 0; });
    bool is_kept = real(length(changed)) * update_cost(real(factor_.size())) <= most;
    for (Index first = 0; is_kept && first < length(changed); first += kRank) {
      const Index count = (std::min)(kRank, length(changed) - first);
      MatrixXd vectors = MatrixXd::Zero(padded(factor_.size()), kRank);
      InverseFactor::Ranks factors = InverseFactor::Ranks::Zero();
      for (Index c = 0; c < count; ++c) {
        const Index i = changed[first + c];
        factors[c] = weights_[i] - wanted[i];
        gram_.for_each_with_intercept(block_.columns[i], [&](Index row, double value) {
          if (holds(row)) vectors(position_[row], c) = value;
        });
      }
      is_kept = factor_.update(vectors, factors);
    }
    weights_ = wanted;
    if (!is_kept) restart();
    return length(changed);
  }

  // Leaves out a column if its pivot is under `least_pivot` of its direction's squared length.
  void append(const Indices& columns, double least_pivot = kSmallestPivot) {
    constexpr Index kAtOnce = InverseFactor::kMostVectors / kLine * kLine;
    for (Index first = 0; first < length(columns); first += kAtOnce) {
      const Index size = factor_.size();
      const Index count = (std::min)(kAtOnce, length(columns) - first);
      Indices all = members_;
      all.insert(all.end(), columns.begin() + first, columns.begin() + first + count);
      Vector scales = Vector::Ones(padded(size + count));
      for (Index i = 1; i < size + count; ++i) scales[i] = gram_.diagonal[all[i]];
      MatrixXd border = MatrixXd::Zero(scales.size(), count);
      for (Index c = 0; c < count; c += kLine) {
        const Index width = (std::min)(kLine, count - c);
        eliminate(&all[size + c], width);
        for (Index i = 0; i < size + count; ++i)
          border.row(i).segment(c, width) = lanes_.col(all[i]).head(width);
      }
      for (Index c = 0; c < count; ++c) {
        const double l2 = size + c > 0 ? set_[set_.slot_of(all[size + c])].unit.l2 : 0;
        border(size + c, c) += ridge_ * l2 + kSchurDamping * scales[size + c];
      }
      for (const Index c : factor_.append(border, least_pivot / kSmallestPivot * scales)) {
        position_[all[size + c]] = length(members_);
        members_.push_back(all[size + c]);
      }
      set_.context().poll();
    }
  }

  // Asks about each column but the intercept.
  template <class Predicate>
  void remove_if(const Predicate& is_leaving) {
    Indices positions;
    Indices kept;
    for (const Index column : members_) {
      if (column != gram_.intercept() && is_leaving(column)) {
        positions.push_back(std::exchange(position_[column], kAbsent));
      } else {
        position_[column] = length(kept);
        kept.push_back(column);
      }
    }
    members_ = std::move(kept);
    factor_.remove(positions);
  }

 private:
  static constexpr Index kAbsent = -1;

  // Leaves up to kLine columns of C side by side in `lanes_`, without their ridge.
  void eliminate(const Index* columns, Index count) {
    using Line = Eigen::Array<double, kLine, 1>;
    lanes_.setZero(kLine, gram_.intercept() + 1);
    for (Index c = 0; c < count; ++c) {
      gram_.for_each_with_intercept(columns[c],
                                    [&](Index row, double value) { lanes_(c, row) = value; });
    }
    for (Index i = 0; i < weights_.size(); ++i) {
      const Line own = weights_[i] * lanes_.col(block_.columns[i]);
      if (own.abs().maxCoeff() == 0) continue;
      gram_.for_each_with_intercept(block_.columns[i],
                                    [own, to = lanes_.data()](Index row, double value) {
                                      Line::Map(to + kLine * row) -= value * own;
                                    });
    }
  }

  const WorkingSet& set_;
  const GramEntries& gram_;
  const DiagonalBlock& block_;
  InverseFactor factor_;
  Indices members_;
  Indices position_;        // of each column among them
  Eigen::ArrayXd weights_;  // of each s_j s_j', as factored
  double ridge_ = 0;
  Eigen::Array<double, kLine, Eigen::Dynamic> lanes_;
};

}  // namespace pcd::detail
