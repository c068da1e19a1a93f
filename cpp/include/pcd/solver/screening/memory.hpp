// About how much memory a WorkingSetSolver takes, for a caller that must plan ahead.
#pragma once

#include <algorithm>
#include <optional>

#include "pcd/base/tuning.hpp"
#include "pcd/base/types.hpp"

namespace pcd::detail {

// On `columns` of X, of which `support` are in use in each class. `sparse_bytes` is the size of
// one, unless they are dense.
inline double solver_bytes(double rows, double columns, double support, double classes,
                           std::optional<double> sparse_bytes) {
  const Tuning tuning;
  const double held = classes * (std::min)(columns, support + tuning.spares(columns, support));

  const double each =
      sparse_bytes ? kSparseCopies * *sparse_bytes : kDenseGrowth * sizeof(double) * rows;
  const double sketch = sparse_bytes ? 0 : (std::min)(tuning.most_sketch_bytes, 2 * rows * columns);
  const double factor =
      sizeof(double) * square((std::min)(classes * support, tuning.largest_factor));
  return held * each + sketch + factor;
}

}  // namespace pcd::detail
