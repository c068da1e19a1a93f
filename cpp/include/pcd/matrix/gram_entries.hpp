// A sparse Gram matrix S - m m', where m takes out the intercept. With the intercept as column p,
// of unit length, the same is [S m; m' 1], which is sparse too.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "pcd/base/types.hpp"

namespace pcd::detail {

class GramEntries {
 public:
  Indices starts;  // S, in compressed columns with both triangles
  Indices ends;
  Indices order;  // of the columns in memory
  std::vector<std::int32_t> rows;
  std::vector<double> values;
  Vector diagonal;  // of S, kept above zero
  Vector means;     // m, which is zero if there is no intercept

  Index intercept() const { return means.size(); }
  Index count(Index column) const { return ends[column] - starts[column]; }

  // Makes room for columns of these lengths. The shortest come first, as they do in a working set,
  // so that a loop over one reads memory in order.
  void lay_out(const Indices& counts) {
    starts = ends = order = first_indices(length(counts));
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return counts[a] < counts[b]; });
    Index total = 0;
    for (const Index column : order) {
      starts[column] = total;
      ends[column] = total += counts[column];
    }
    rows.resize(total);
    values.resize(total);
  }

  // Calls visit(row, value) on a column of S.
  template <class Visit>
  void for_each(Index column, const Visit& visit) const {
    const std::int32_t* row = rows.data();
    const double* value = values.data();
    Index e = starts[column];
    const Index end = ends[column];
    for (; e + 1 < end; e += 2) {  // in pairs, whose loads need not wait for each other's stores
      const Index second = row[e + 1];
      const double other = value[e + 1];
      visit(row[e], value[e]);
      visit(second, other);
    }
    if (e < end) visit(row[e], value[e]);
  }

  // The same on a column of [S m; m' 1].
  template <class Visit>
  void for_each_with_intercept(Index column, const Visit& visit) const {
    if (column == intercept()) {
      for (Index row = 0; row < intercept(); ++row) visit(row, means[row]);
    } else {
      for_each(column, visit);
    }
    visit(intercept(), column == intercept() ? 1 : means[column]);
  }
};

}  // namespace pcd::detail
