// Harrell's concordance, of which the area under the ROC curve is the case of a single time.
#pragma once

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>
#include <vector>

#include "pcd/base/types.hpp"

namespace pcd::detail {

// A pair of rows in one stratum is comparable if one has an event that the other outlives, which
// includes being censored at that very time. It weighs the product of their weights, and is
// concordant if the event has the higher risk. Equal risks count half.
class Concordance {
 public:
  struct Row {
    double stratum;
    double time;
    bool is_event;
    double weight;
  };

  explicit Concordance(std::vector<Row> rows) : rows_(std::move(rows)), order_(rows_.size()) {
    std::iota(order_.begin(), order_.end(), 0);
    std::sort(order_.begin(), order_.end(), [&](Index a, Index b) { return key(a) < key(b); });
  }

  bool has_pairs() const { return count(std::vector<double>(rows_.size()).data()).second > 0; }

  // `risk` has an entry for each row.
  double operator()(const double* risk) const {
    const auto [concordant, comparable] = count(risk);
    return concordant / comparable;
  }

 private:
  // The weight of the rows at each rank, with sums over lower ranks in O(log n): a Fenwick tree.
  struct Tally {
    explicit Tally(Index n_ranks) : at(n_ranks), tree(n_ranks + 1) {}

    void add(Index rank, double weight) {
      total += weight;
      at[rank] += weight;
      for (Index i = rank + 1; i < length(tree); i += i & -i) tree[i] += weight;
    }

    double below(Index rank) const {
      double sum = 0;
      for (Index i = rank; i > 0; i -= i & -i) sum += tree[i];
      return sum;
    }

    double total = 0;
    std::vector<double> at;
    std::vector<double> tree;
  };

  // Within a stratum, each event comes after the rows that outlive it.
  std::tuple<double, double, bool> key(Index i) const {
    return {rows_[i].stratum, -rows_[i].time, rows_[i].is_event};
  }

  // The weights of the concordant and of the comparable pairs.
  std::pair<double, double> count(const double* risk) const {
    double concordant = 0;
    double comparable = 0;
    Indices rank(rows_.size());
    std::vector<std::pair<double, Index>> by_risk;
    for (Index begin = 0, end = 0; begin < length(order_); begin = end) {
      const double stratum = rows_[order_[begin]].stratum;
      for (by_risk.clear(); end < length(order_) && rows_[order_[end]].stratum == stratum; ++end) {
        by_risk.emplace_back(risk[order_[end]], order_[end]);
      }
      std::sort(by_risk.begin(), by_risk.end());
      for (Index i = 0, first_equal = 0; i < length(by_risk); ++i) {
        if (by_risk[i].first != by_risk[first_equal].first) first_equal = i;
        rank[by_risk[i].second] = first_equal;
      }
      Tally later(end - begin);
      for (Index place = begin, added = begin; place < end; ++place) {
        const Index i = order_[place];
        if (!rows_[i].is_event) continue;
        for (; key(order_[added]) < key(i); ++added) {
          later.add(rank[order_[added]], rows_[order_[added]].weight);
        }
        concordant += rows_[i].weight * (later.below(rank[i]) + later.at[rank[i]] / 2);
        comparable += rows_[i].weight * later.total;
      }
    }
    return {concordant, comparable};
  }

  std::vector<Row> rows_;
  Indices order_;
};

}  // namespace pcd::detail
