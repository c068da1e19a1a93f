// The block of a Gram matrix between indicators: for each pair, the weight of the rows with both.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/gram_entries.hpp"
#include "pcd/matrix/sparse/by_rows.hpp"

namespace pcd::detail {

// Most pairs are of common indicators, and one pass over the rows sums those. Each rare indicator
// then visits its own rows. Either way a sum joins its total after x.rows_per_sum() terms at most.
//
// The pattern is found once. An indicator's column lists the common indicators, then the rare ones,
// and last has room for all of x.others, whose own columns have room for every row.
class PairSums {
 public:
  PairSums(const SparseRows& x, const CompressedColumns& columns, Context& context)
      : x_(x), columns_(columns), context_(context), common_(x.indicators), rank_(x.value.size()) {
    std::stable_sort(common_.begin(), common_.end(),
                     [&](Index a, Index b) { return columns[a].count > columns[b].count; });
    common_.resize((std::min)(length(common_), kCommonIndicators));
    std::sort(common_.begin(), common_.end());
    for (Index a = 0; a < length(common_); ++a) rank_[common_[a]] = {narrow(a + 1), corner(a)};
    for (const Index j : x.indicators) {
      if (!is_rare(j)) continue;
      rank_[j].corner = corner(length(common_));
      rare_.push_back(j);
    }
  }

  // Lays `gram` out and fills it. Gives up, returning false, beyond `most` entries.
  bool form(GramEntries& gram, const Vector& weight, double most) {
    std::vector<Row> neighbours;
    Indices counts(rank_.size());
    if (!find_neighbours(weight, most, neighbours, counts)) return false;
    const Vector triangle = sum_common(weight);
    for_each_common(triangle, [&](Index /*row*/, Index j) { ++counts[j]; });
    for (const Index j : x_.indicators) counts[j] += length(x_.others);
    for (const Index j : x_.others) counts[j] = length(x_.indicators) + length(x_.others);
    if (real(std::accumulate(counts.begin(), counts.end(), Index{0})) > most) return false;

    gram.lay_out(counts);
    auto from = neighbours.begin();
    for (const Index j : rare_) {
      const auto begin = std::exchange(from, from + counts[j] - length(x_.others));
      std::copy(begin, from, gram.rows.begin() + gram.starts[j]);
    }
    rare_starts_ = gram.starts;
    for_each_common(triangle,
                    [&](Index row, Index j) { gram.rows[rare_starts_[j]++] = narrow(row); });
    std::sort(rare_.begin(), rare_.end(),
              [&](Index a, Index b) { return gram.starts[a] < gram.starts[b]; });
    list_visits();
    fill_common(gram, triangle);
    fill_rare(gram, weight);
    return true;
  }

  // Under weights that are zero wherever the first were.
  void refill(GramEntries& gram, const Vector& weight) const {
    fill_common(gram, sum_common(weight));
    fill_rare(gram, weight);
  }

 private:
  using Row = std::int32_t;

  // The sum for two common indicators is at the later one's corner plus the other's place. The rare
  // ones share a spare place and a spare row, which spares the loop a branch.
  struct Rank {
    Row place = 0;
    Row corner = 0;
  };

  static Row narrow(Index value) { return static_cast<Row>(value); }
  static Row corner(Index a) { return narrow((a + 1) * (a + 2) / 2); }
  bool is_rare(Index j) const { return rank_[j].place == 0; }

  double scale(Index row, Index column) const { return x_.value[row] * x_.value[column]; }

  Index position(Index a, Index b) const {
    return rank_[(std::max)(a, b)].corner + rank_[(std::min)(a, b)].place;
  }

  // Calls visit(row, column) on the pairs that occur, in both orders.
  template <class Visit>
  void for_each_common(const Vector& triangle, const Visit& visit) const {
    for (const Index j : common_) {
      for (const Index row : common_) {
        if (triangle[position(row, j)] != 0) visit(row, j);
      }
    }
  }

  Vector sum_common(const Vector& weight) const {
    const Index size = length(common_);
    Vector part = Vector::Zero(corner(size + 1));
    Vector total = part;
    Indices terms(size + 1);
    std::vector<Rank> present(rank_.size());
    const Index most_terms = x_.rows_per_sum();
    for (Index i = 0; i < weight.size(); ++i) {
      if (i % kRowsPerSum == 0) context_.poll();
      const Index count = x_.end(i) - x_.begin(i);
      std::transform(x_.begin(i), x_.end(i), present.begin(), [&](Row j) { return rank_[j]; });
      const double own = weight[i];
      for (Index e = 0; e < count; ++e) {
        const auto [place, start] = present[e];
        double* sums = part.data() + start;
        for (Index f = 0; f <= e; ++f) sums[present[f].place] += own;
        if (++terms[place] < most_terms) continue;
        total.segment(start, place + 1) += part.segment(start, place + 1);
        std::fill_n(sums, place + 1, 0.0);
        terms[place] = 0;
      }
    }
    return total + part;
  }

  void fill_common(GramEntries& gram, const Vector& triangle) const {
    for (const Index j : common_) {
      for (Index e = gram.starts[j]; e < rare_starts_[j]; ++e)
        gram.values[e] = triangle[position(gram.rows[e], j)] * scale(gram.rows[e], j);
    }
  }

  // The rows of the rare indicators lie far apart, and one has too few to fetch them ahead.
  void list_visits() {
    visits_.clear();
    for (const Index j : rare_) {
      const auto [rows, values, count] = columns_[j];
      visits_.insert(visits_.end(), rows, rows + count);
    }
    visits_.resize(visits_.size() + 2 * kRowsAhead);
  }

  // Calls visit(indicator, weight) on each entry of the next `count` rows of `visits_`.
  template <class Visit>
  void visit_rows(const Row*& row, Index count, const Vector& weight, const Visit& visit) const {
    for (const Row* last = row + count; row != last; ++row) {
      x_.prefetch(row[kRowsAhead], row[2 * kRowsAhead]);
      simd::prefetch(&weight[row[kRowsAhead]]);
      const double own = weight[*row];
      if (own == 0) continue;
      for (const Row *k = x_.begin(*row), *end = x_.end(*row); k != end; ++k) visit(*k, own);
    }
    context_.poll();
  }

  // Of each rare indicator in turn. They are counted in their mirror images too.
  bool find_neighbours(const Vector& weight, double most, std::vector<Row>& all, Indices& counts) {
    list_visits();
    const Row* row = visits_.data();
    std::vector<Row> seen_in(rank_.size(), -1);
    std::vector<Row> seen(rank_.size() + 1);
    for (const Index j : rare_) {
      Row* end = seen.data();
      visit_rows(row, columns_[j].count, weight, [&, mark = narrow(j)](Row k, double /*weight*/) {
        *end = k;
        end += Index{std::exchange(seen_in[k], mark) != mark};
      });
      counts[j] = end - seen.data();
      Row* first_rare = std::partition(seen.data(), end, [&](Row k) { return !is_rare(k); });
      std::for_each(seen.data(), first_rare, [&](Row k) { ++counts[k]; });
      all.insert(all.end(), seen.data(), end);
      if (real(length(all)) > most) return false;
    }
    return true;
  }

  void fill_rare(GramEntries& gram, const Vector& weight) const {
    Vector part = Vector::Zero(length(rank_));
    Indices next = rare_starts_;
    const Row* row = visits_.data();
    for (const Index j : rare_) {
      const Row* rows = gram.rows.data() + gram.starts[j];
      double* values = gram.values.data() + gram.starts[j];
      const Index size = gram.count(j) - length(x_.others);
      std::fill_n(values, size, 0.0);
      for (Index left = columns_[j].count; left > 0; left -= x_.rows_per_sum()) {
        visit_rows(row, (std::min)(left, x_.rows_per_sum()), weight,
                   [&](Row k, double own) { part[k] += own; });
        for (Index e = 0; e < size; ++e)
          values[e] += std::exchange(part[rows[e]], 0.0) * scale(rows[e], j);
      }
      for (Index e = 0; e < size && !is_rare(rows[e]); ++e) {
        const Index mirror = next[rows[e]]++;
        gram.rows[mirror] = narrow(j);
        gram.values[mirror] = values[e];
      }
    }
  }

  const SparseRows& x_;
  const CompressedColumns& columns_;
  Context& context_;
  Indices common_;  // ascending
  Indices rare_;
  std::vector<Rank> rank_;  // of each column
  Indices rare_starts_;     // where a common indicator's column goes on to the rare ones
  std::vector<Row> visits_;
};

}  // namespace pcd::detail
