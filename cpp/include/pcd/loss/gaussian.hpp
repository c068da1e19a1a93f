// Least squares, which is its own expansion: one weighted problem gives the exact answer.
#pragma once

#include <utility>

#include "pcd/loss/loss.hpp"

namespace pcd::detail {

class Gaussian final : public Loss {
 public:
  Gaussian(Vector y, Vector weight) : y_(std::move(y)), weight_(std::move(weight)) {}

  Quadratic expand(const Vector& predictor) const override { return {weight_, y_ - predictor}; }

 private:
  Vector y_;
  Vector weight_;
};

}  // namespace pcd::detail
