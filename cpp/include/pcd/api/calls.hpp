// What the public functions call. fit_calls.hpp and cv_calls.hpp define them, either in the user's
// own source file or, once for every kind of view, in pcd::compiled.
#pragma once

#include "pcd/api/view.hpp"
#include "pcd/results.hpp"

namespace pcd::detail {

// Eigen allocates and frees differently under each alignment, which follows the instruction set. As
// a parameter it turns a mismatch with the compiled library from a crash into an error of linking.
template <class View, int EigenAlignment = EIGEN_DEFAULT_ALIGN_BYTES>
struct FitCalls {
  static Path path(const View& x, const MatrixXd& y, const Lambdas& lambdas, double l1_ratio,
                   const Options& options);
  static Fit fit(const View& x, const MatrixXd& y, double lam, double l1_ratio,
                 const Options& options);
  static Fit budget(const View& x, const MatrixXd& y, double limit, const Options& options);
  static double lambda_max(const View& x, const MatrixXd& y, double l1_ratio,
                           const Options& options);
};

template <class View, int EigenAlignment = EIGEN_DEFAULT_ALIGN_BYTES>
struct CVCalls {
  static CVPath path(const View& x, const MatrixXd& y, const Lambdas& lambdas,
                     const Vector& l1_ratios, const CVOptions& options);
};

}  // namespace pcd::detail
