// Which columns of a chunk violate the KKT conditions, or come nearest to it.
#pragma once

#include <algorithm>

#include "pcd/matrix/chunked/matrix.hpp"
#include "pcd/penalty/entry_lambda.hpp"

namespace pcd::detail {

// Each check has an L1 strength, and a probe for each class. First in priority are the columns
// that violate the earliest check, and after all violators come those that are nearest to it.
inline Ranking rank_columns(const MatrixXd& products, const MatrixXd& column_table,
                            const Vector& strengths) {
  const Index checks = strengths.size();
  const Index classes = products.cols() / checks;
  Ranking ranking{Vector::Zero(products.rows()), Vector::Zero(checks)};
  for (Index m = 0; m < products.cols(); ++m) {
    const Index k = m / classes;
    for (Index j = 0; j < products.rows(); ++j) {
      const double product = soft_threshold(products(j, m), column_table(j, kNoise));
      const double entry_lambda =
          EntryLambda{column_table(j, kUp), column_table(j, kDown)}.at(product);
      if (entry_lambda <= 0) continue;
      const double rank = entry_lambda > strengths[k] ? real(checks - k) : 0;
      ranking.priority[j] =
          (std::max)(ranking.priority[j], rank + entry_lambda / (entry_lambda + strengths[k]));
      ranking.peaks[k] = (std::max)(ranking.peaks[k], entry_lambda * column_table(j, kIsOutside));
    }
  }
  return ranking;
}

}  // namespace pcd::detail
