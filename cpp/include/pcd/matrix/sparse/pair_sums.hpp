// The block of a Gram matrix between indicators: for each pair, the weight of the rows with both.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/sparse/by_rows.hpp"

namespace pcd::detail {

// One of each two mirrored entries of a symmetric matrix, in compressed columns of any order.
struct Triangle {
  Indices columns;
  Indices ends{0};
  std::vector<std::int32_t> rows;
  std::vector<double> values;

  void add(Index row, double value) {
    rows.push_back(static_cast<std::int32_t>(row));
    values.push_back(value);
  }

  void end_column(Index column) {
    columns.push_back(column);
    ends.push_back(length(rows));
  }
};

// Most pairs are of common indicators, and one pass over the rows sums those. Each rare indicator
// then visits its own rows. Either way a sum joins its total after x.rows_per_sum() terms at most.
class PairSums {
 public:
  PairSums(const SparseRows& x, const CompressedColumns& columns, Context& context)
      : x_(x), columns_(columns), context_(context), rank_(x.value.size(), kRare) {
    common_ = x.indicators;
    std::stable_sort(common_.begin(), common_.end(),
                     [&](Index a, Index b) { return columns[a].count > columns[b].count; });
    common_.resize((std::min)(length(common_), kCommonIndicators));
    std::sort(common_.begin(), common_.end());
    for (Index a = 0; a < length(common_); ++a) rank_[common_[a]] = static_cast<std::int32_t>(a);
  }

  // Gives up, returning false, once `out` has more than `most` entries.
  bool add_to(Triangle& out, const Vector& weight, double most) const {
    if (!add_rare(out, weight, most)) return false;
    add_common(out, weight);
    return real(length(out.rows)) <= most;
  }

 private:
  static constexpr std::int32_t kRare = -1;

  static Index corner(Index a) { return a * (a + 1) / 2; }  // of a packed triangle's row

  void add_common(Triangle& out, const Vector& weight) const {
    const Index size = length(common_);
    Vector part = Vector::Zero(corner(size));
    Vector total = Vector::Zero(corner(size));
    Indices terms(size);
    std::vector<std::int32_t> present(size + 1);
    const Index most_terms = x_.rows_per_sum();
    for (Index i = 0; i < weight.size(); ++i) {
      if (i % kRowsPerSum == 0) context_.poll();
      Index count = 0;
      for (const std::int32_t *j = x_.begin(i), *end = x_.end(i); j != end; ++j) {
        present[count] = rank_[*j];
        count += Index{rank_[*j] != kRare};
      }
      const double own = weight[i];
      for (Index e = 0; e < count; ++e) {
        const Index a = present[e];
        double* sums = part.data() + corner(a);
        for (Index f = 0; f <= e; ++f) sums[present[f]] += own;
        if (++terms[a] < most_terms) continue;
        total.segment(corner(a), a + 1) += part.segment(corner(a), a + 1);
        std::fill_n(sums, a + 1, 0.0);
        terms[a] = 0;
      }
    }
    total += part;
    for (Index a = 0; a < size; ++a) {
      for (Index b = 0; b <= a; ++b) add_entry(out, common_[b], common_[a], total[corner(a) + b]);
      out.end_column(common_[a]);
    }
  }

  // They lie far apart, and a column has too few to fetch them ahead within it.
  std::vector<std::int32_t> rare_rows() const {
    std::vector<std::int32_t> all;
    for (const Index j : x_.indicators) {
      const auto [rows, values, count] = columns_[j];
      if (rank_[j] == kRare) all.insert(all.end(), rows, rows + count);
    }
    all.resize(all.size() + 2 * kRowsAhead);
    return all;
  }

  bool add_rare(Triangle& out, const Vector& weight, double most) const {
    const Index p = length(rank_);
    Vector part = Vector::Zero(p);
    Vector total = Vector::Zero(p);
    std::vector<std::int32_t> seen_in(p, -1);
    std::vector<std::int32_t> seen(p + 1);
    const std::vector<std::int32_t> visits = rare_rows();
    const std::int32_t* row = visits.data();
    for (const Index j : x_.indicators) {
      if (rank_[j] != kRare) continue;
      const Index count = columns_[j].count;
      const auto mark = static_cast<std::int32_t>(j);
      Index n_seen = 0;
      for (Index top = 0; top < count; top += x_.rows_per_sum()) {
        for (Index e = top; e < (std::min)(count, top + x_.rows_per_sum()); ++e, ++row) {
          x_.prefetch(row[kRowsAhead], row[2 * kRowsAhead]);
          simd::prefetch(&weight[row[kRowsAhead]]);
          const double own = weight[*row];
          for (const std::int32_t *k = x_.begin(*row), *end = x_.end(*row); k != end; ++k) {
            seen[n_seen] = *k;
            n_seen += Index{std::exchange(seen_in[*k], mark) != mark};
            part[*k] += own;
          }
        }
        for (Index e = 0; e < n_seen; ++e) total[seen[e]] += std::exchange(part[seen[e]], 0.0);
        context_.poll();
      }
      for (Index e = 0; e < n_seen; ++e) {
        const Index k = seen[e];
        const double sum = std::exchange(total[k], 0.0);
        if (k <= j || rank_[k] != kRare) add_entry(out, k, j, sum);
      }
      out.end_column(j);
      if (real(length(out.rows)) > most) return false;
    }
    return true;
  }

  void add_entry(Triangle& out, Index row, Index column, double sum) const {
    if (sum != 0) out.add(row, sum * x_.value[column] * x_.value[row]);
  }

  const SparseRows& x_;
  const CompressedColumns& columns_;
  Context& context_;
  Indices common_;                  // ascending
  std::vector<std::int32_t> rank_;  // of each column among those
};

}  // namespace pcd::detail
