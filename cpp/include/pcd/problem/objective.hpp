// From the user's y and options to a family's loss.
#pragma once

#include <memory>

#include "pcd/loss/families.hpp"
#include "pcd/matrix/rows.hpp"

namespace pcd::detail {

inline Vector weights_of(const Options& options, Index n) {
  if (options.sample_weight.size() > 0) return options.sample_weight;
  return Vector::Ones(n);
}

inline std::unique_ptr<Loss> make_loss(const MatrixXd& y, const Options& options) {
  return Families::make_loss({y, weights_of(options, y.rows()), options});
}

// The Gaussian family's whole problem: the weights, and y less the offset.
inline Quadratic squared_error(const MatrixXd& y, const Options& options) {
  Quadratic loss{weights_of(options, y.rows()), y.col(0)};
  if (options.offset.size() > 0) loss.target -= options.offset;
  return loss;
}

}  // namespace pcd::detail
