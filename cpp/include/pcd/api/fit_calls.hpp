// The definitions of FitCalls, which bring in the whole solver.
#pragma once

#include "pcd/api/calls.hpp"
#include "pcd/matrix/dense/matrix.hpp"
#include "pcd/matrix/sparse/matrix.hpp"
#include "pcd/matrix/table/matrix.hpp"
#include "pcd/path/budget.hpp"

namespace pcd::detail {

template <class Scalar>
DenseMatrix<Scalar> adapt(const DenseView<Scalar>& view) {
  return DenseMatrix<Scalar>(view);
}

template <class Scalar, class Integer>
SparseMatrix adapt(const CompressedView<Scalar, Integer>& view) {
  return SparseMatrix(view);
}

inline TableMatrix adapt(const TableView& view) { return TableMatrix(view); }

template <class View, int EigenAlignment>
Path FitCalls<View, EigenAlignment>::path(const View& x, const MatrixXd& y, const Lambdas& lambdas,
                                          double l1_ratio, const Options& options) {
  Context context = make_context(options);
  return solve_path(adapt(x), y, lambdas, l1_ratio, options, context);
}

template <class View, int EigenAlignment>
Fit FitCalls<View, EigenAlignment>::fit(const View& x, const MatrixXd& y, double lam,
                                        double l1_ratio, const Options& options) {
  Context context = make_context(options);
  return solve_at(adapt(x), y, lam, l1_ratio, options, context)[0];
}

template <class View, int EigenAlignment>
Fit FitCalls<View, EigenAlignment>::budget(const View& x, const MatrixXd& y, double limit,
                                           const Options& options) {
  Context context = make_context(options);
  return solve_budget(adapt(x), y, limit, options, context)[0];
}

template <class View, int EigenAlignment>
double FitCalls<View, EigenAlignment>::lambda_max(const View& x, const MatrixXd& y, double l1_ratio,
                                                  const Options& options) {
  Context context = make_context(options);
  return find_lambda_max(adapt(x), y, l1_ratio, options, context);
}

}  // namespace pcd::detail
