// A sparse Gram matrix S - m m', where m takes out the intercept. With the intercept as column p,
// of unit length, the same is [S m; m' 1], which is sparse too.
#pragma once

#include <cstdint>
#include <vector>

#include "pcd/base/types.hpp"

namespace pcd::detail {

class GramEntries {
 public:
  Indices starts;  // S, in compressed columns with both triangles
  std::vector<std::int32_t> rows;
  std::vector<double> values;
  Vector diagonal;  // of S, kept above zero
  Vector means;     // m, which is zero if there is no intercept

  Index intercept() const { return means.size(); }
  Index count(Index column) const { return starts[column + 1] - starts[column]; }

  // Calls visit(row, value) on a column of S.
  template <class Visit>
  void for_each(Index column, const Visit& visit) const {
    const std::int32_t* row = rows.data();
    const double* value = values.data();
    for (Index e = starts[column], end = starts[column + 1]; e < end; ++e) visit(row[e], value[e]);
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
