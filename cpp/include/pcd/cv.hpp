// Cross-validation, with all that <pcd/pcd.hpp> has.
#pragma once

#include "pcd/pcd.hpp"

#ifndef PCD_COMPILED
#include "pcd/api/cv_calls.hpp"
#endif

namespace pcd {

// Fits a path for each l1_ratio, and chooses among them and their lambdas. Unless `lambdas` or
// lambda_min_ratio sets it, the end of a grid is lowered while the best score lies there.
template <class X>
CVPath cv_path(const X& x, const Eigen::MatrixXd& y, const Lambdas& lambdas,
               const Eigen::VectorXd& l1_ratios, const CVOptions& options = {}) {
  return detail::with_view(x, [&](const auto& view) {
    return detail::CVCalls<std::decay_t<decltype(view)>>::path(view, y, lambdas, l1_ratios,
                                                               options);
  });
}

template <class X>
CVPath cv_path(const X& x, const Eigen::MatrixXd& y, const Lambdas& lambdas = std::nullopt,
               double l1_ratio = 1, const CVOptions& options = {}) {
  return cv_path(x, y, lambdas, Eigen::VectorXd::Constant(1, l1_ratio), options);
}

}  // namespace pcd
