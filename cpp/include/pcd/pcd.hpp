// pcd: lasso and elastic-net paths, with a certificate for every solution.
//
// The functions minimise, over an intercept b0 and coefficients b within their bounds,
//
//   sum_i w_i loss(y_i, offset_i + b0 + x_i . b) / sum_i w_i
//     + lam sum_j v_j (l1_ratio |s_j b_j| + (1 - l1_ratio) (s_j b_j)^2 / 2).
//
// The loss is half the unit deviance of Options::family: by default (y - predictor)^2 / 2.
// X is any dense, mapped or sparse Eigen matrix, or a Table. y has one column, or two for Cox. Bad
// input throws std::invalid_argument. Names in pcd::detail are private, and may change in any
// release.
#pragma once

#include "pcd/api/calls.hpp"
#include "pcd/penalty/elastic_net.hpp"
#include "pcd/version.hpp"

#ifndef PCD_COMPILED  // the target pcd::compiled defines it
#include "pcd/api/fit_calls.hpp"
#endif

namespace pcd {

template <class X>
Path enet_path(const X& x, const Eigen::MatrixXd& y, const Lambdas& lambdas = std::nullopt,
               double l1_ratio = 0.5, const Options& options = {}) {
  return detail::with_view(x, [&](const auto& view) {
    return detail::FitCalls<std::decay_t<decltype(view)>>::path(view, y, lambdas, l1_ratio,
                                                                options);
  });
}

template <class X>
Path lasso_path(const X& x, const Eigen::MatrixXd& y, const Lambdas& lambdas = std::nullopt,
                const Options& options = {}) {
  return enet_path(x, y, lambdas, 1, options);
}

template <class X>
Fit fit_enet(const X& x, const Eigen::MatrixXd& y, double lam, double l1_ratio = 0.5,
             const Options& options = {}) {
  return detail::with_view(x, [&](const auto& view) {
    return detail::FitCalls<std::decay_t<decltype(view)>>::fit(view, y, lam, l1_ratio, options);
  });
}

template <class X>
Fit fit_lasso(const X& x, const Eigen::MatrixXd& y, double lam, const Options& options = {}) {
  return fit_enet(x, y, lam, 1, options);
}

// The least loss with sum_j v_j |s_j b_j| <= budget. The result's lam is the least Lagrange
// multiplier, and its gap refers to the loss.
template <class X>
Fit fit_budget(const X& x, const Eigen::MatrixXd& y, double budget, const Options& options = {}) {
  return detail::with_view(x, [&](const auto& view) {
    return detail::FitCalls<std::decay_t<decltype(view)>>::budget(view, y, budget, options);
  });
}

// The least lam at which every penalised coefficient is zero.
template <class X>
double lambda_max(const X& x, const Eigen::MatrixXd& y, double l1_ratio = 1,
                  const Options& options = {}) {
  return detail::with_view(x, [&](const auto& view) {
    return detail::FitCalls<std::decay_t<decltype(view)>>::lambda_max(view, y, l1_ratio, options);
  });
}

}  // namespace pcd
