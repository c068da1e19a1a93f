// What one pass over the rows of a tall X is to find out about a loss, wherever those rows are.
#pragma once

#include <vector>

#include "pcd/base/types.hpp"

namespace pcd::detail {

// A model is a column of coefficients and then a level. Its predictor is level + U coef, for the U
// of weighted_gram.hpp.
struct PassRequest {
  // A dual point: the residual at a point of a quadratic expansion, times
  // `factor`. The expansion has the Gram matrix's curvature, and the gradient that lies `trend`
  // beyond the model `latest` on the line from the model `earlier`.
  struct Dual {
    Index latest;
    Index earlier;
    double trend;
    double factor;
  };

  MatrixXd models;  // the points, and then any others that the duals need
  Index points = 0;
  std::vector<Dual> duals{};  // for the first of the points
  bool for_hessian = false;   // a new one is to be taken at the last point
  double visible = 0;         // the least curvature that shows. If it is 0, no rows are counted.

  Index columns() const { return points + length(duals); }  // of the answer
};

// The answer, in sums that add up over the rows.
struct PassSums {
  // The rows of the table from p on, after the products with the columns.
  static constexpr Index kIntercept = 0;
  static constexpr Index kValue = 1;
  static constexpr Index kMean = 2;
  static constexpr Index kStrained = 3;
  static constexpr Index kHidden = 4;
  static constexpr Index kExtras = 5;

  MatrixXd table;  // a column for each point, and then for each dual

  // Laid out like a model, with the intercept's last.
  Vector correlation(Index k) const { return table.col(k).head(table.rows() - kExtras + 1); }

  // The loss at a point, or its Fenchel gap at a dual.
  double value(Index k) const { return extra(kValue, k); }
  double mean_predictor(Index k) const { return extra(kMean, k); }

  // A dual point of an unpenalised fit proves that a minimiser exists if every row is well inside
  // the domain of the loss's conjugate. These count the rows that are not, and those whose
  // curvature is too small to tell.
  bool has_strained_rows(Index k) const { return extra(kStrained, k) != 0; }
  bool has_hidden_rows(Index k) const { return extra(kHidden, k) != 0; }

 private:
  double extra(Index field, Index k) const { return table(table.rows() - kExtras + field, k); }
};

}  // namespace pcd::detail
