// A sparse linear function of the columns of X.
#pragma once

#include <vector>

#include "pcd/base/types.hpp"

namespace pcd::detail {

// In the user's units. A multinomial one is laid out as in Path, and is for LinearPredictors to
// evaluate.
struct LinearModel {
  Indices columns;
  std::vector<double> values;
  double intercept = 0;
  Vector class_intercept{};
};

using Models = std::vector<LinearModel>;

}  // namespace pcd::detail
