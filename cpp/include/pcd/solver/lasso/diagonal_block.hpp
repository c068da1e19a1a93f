// Variables whose block of a sparse Gram matrix is diagonal, as it is for the levels of one factor.
// Given the other variables and the intercept, one soft threshold solves for them all.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "pcd/matrix/gram_entries.hpp"
#include "pcd/penalty/minimizers.hpp"
#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

class DiagonalBlock {
 public:
  using Array = Eigen::ArrayXd;

  // Finds a large independent set greedily, from the shortest columns up. In a table those are the
  // levels of the largest factor.
  DiagonalBlock(const WorkingSet& set, const GramEntries& gram) : set_(set) {
    std::vector<std::pair<Index, Index>> by_length;
    by_length.reserve(set.members.size());
    for (const Index slot : set.members)
      by_length.emplace_back(gram.count(set[slot].column), set[slot].column);
    std::sort(by_length.begin(), by_length.end());
    std::vector<char> is_neighbour(gram.intercept());
    for (const auto& [count, column] : by_length) {
      if (is_neighbour[column] != 0) {
        others.push_back(set.slot_of(column));
        continue;
      }
      slots.push_back(set.slot_of(column));
      columns.push_back(column);
      entries += real(count);
      gram.for_each(column, [&](Index row, double /*value*/) { is_neighbour[row] = 1; });
    }
    means = gram.means(columns);
    diagonal_ = gram.diagonal(columns);
    low_ = gather([](const Variable& v) { return v.unit.bounds.low; });
    high_ = gather([](const Variable& v) { return v.unit.bounds.high; });
    unit_l1_ = gather([](const Variable& v) { return v.unit.l1; });
    unit_l2_ = gather([](const Variable& v) { return v.unit.l2; });
  }

  Indices slots;
  Indices columns;
  Indices others;      // the slots that are not in the block
  Array means;         // see GramEntries
  double entries = 0;  // of its columns of the Gram matrix

  // Takes the working set's lambda and coefficients. Call it before the rest, whenever they change.
  void load() {
    l1_ = set_.strength.l1 * unit_l1_;
    inverse_ = (diagonal_ + set_.strength.l2 * unit_l2_).inverse();
    coef_ = gather([](const Variable& v) { return v.coef; });
  }

  // The changes that make the variables optimal, as an expression.
  template <class Correlations>
  auto changes(const Correlations& correlations) const {
    return minimizers(diagonal_ * coef_ + correlations, l1_, inverse_, low_, high_) - coef_;
  }

  // The inverse curvature of each variable that is free to move, under this ridge, and else 0.
  Array inverse_pivots(double ridge) const {
    const auto is_free = coef_ > low_ && coef_ < high_ && (coef_ != 0 || l1_ == 0);
    return is_free.select((diagonal_ + ridge * unit_l2_).inverse(), 0);
  }

 private:
  template <class Field>
  Array gather(const Field& field) const {
    return Array::NullaryExpr(length(slots), [&](Index i) { return field(set_[slots[i]]); });
  }

  const WorkingSet& set_;
  Array diagonal_;
  Array low_;
  Array high_;
  Array unit_l1_;
  Array unit_l2_;
  Array l1_;
  Array inverse_;  // of the curvature with the ridge
  Array coef_;
};

}  // namespace pcd::detail
