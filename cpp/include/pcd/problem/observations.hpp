// From the user's y and options to a family's loss.
#pragma once

#include <memory>

#include "pcd/loss/binomial.hpp"
#include "pcd/loss/cox.hpp"
#include "pcd/loss/gaussian.hpp"
#include "pcd/loss/multinomial.hpp"
#include "pcd/loss/poisson.hpp"
#include "pcd/path/options.hpp"

namespace pcd::detail {

inline Vector weights_of(const Options& options, Index n) {
  if (options.sample_weight.size() > 0) return options.sample_weight;
  return Vector::Ones(n);
}

inline std::unique_ptr<Loss> make_loss(const MatrixXd& y, const Options& options) {
  const Vector weights = weights_of(options, y.rows());
  switch (options.family) {
    case Family::binomial:
      return std::make_unique<Binomial>(y.col(0), weights);
    case Family::poisson:
      return std::make_unique<Poisson>(y.col(0), weights);
    case Family::multinomial:
      return std::make_unique<Multinomial>(y.col(0), weights);
    case Family::cox:
      return std::make_unique<Cox>(y, weights, options.strata, options.ties.value_or(Ties::efron));
    default:
      return std::make_unique<Gaussian>(y.col(0), weights);
  }
}

// The Gaussian family's whole problem: the weights, and y less the offset.
inline Quadratic squared_error(const MatrixXd& y, const Options& options) {
  Quadratic loss{weights_of(options, y.rows()), y.col(0)};
  if (options.offset.size() > 0) loss.target -= options.offset;
  return loss;
}

// All that can be checked before the classes are known.
inline void validate(const Matrix& x, const MatrixXd& y, const Options& options) {
  if (options.family == Family::cox) {
    require(y.rows() == x.rows && y.cols() == 2, "y has shape (", y.rows(), ", ", y.cols(),
            "), but family=\"cox\" needs (", x.rows, ", 2): time, then event; X has shape (",
            x.rows, ", ", x.cols, ")");
  } else {
    require(y.cols() == 1, "y must have one column, but has shape (", y.rows(), ", ", y.cols(),
            ")");
    require_length(y.col(0), "y", x.rows, x);
  }
  for (Index c = 0; c < y.cols(); ++c) require_each(y.col(c), "y", "finite", "row", is_finite);
  validate(options, x);
  const Vector& weight = options.sample_weight;
  require(weight.size() == 0 || weight.maxCoeff() > 0,
          "sample_weight must be > 0 for some row, but is all zero");
}

// For the options that have entries for each class.
inline void validate(const Options& options, const Matrix& x, Index classes) {
  const Index offsets = options.offset.size();
  const Index starts = options.start.size();
  require(offsets == 0 || offsets == classes * x.rows, "offset has ", offsets,
          " entries, but needs shape (", x.rows, ", ", classes, "): a column for each class");
  require(starts == 0 || starts == classes * x.cols, "start has ", starts,
          " entries, but needs shape (", classes, ", ", x.cols, "): a row for each class");
}

}  // namespace pcd::detail
