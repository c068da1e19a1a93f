// Anderson extrapolation (Bertrand and Massias, 2021).
#pragma once

#include "pcd/base/tuning.hpp"
#include "pcd/base/types.hpp"

namespace pcd::detail {

using CycleProducts = Eigen::Matrix<double, kSweepsPerCycle, kSweepsPerCycle, Eigen::RowMajor>;
using CycleFactors = Eigen::Matrix<double, kSweepsPerCycle, 1>;

// Given the products of the changes that a cycle's sweeps made, finds the weights, summing to one,
// under which the changes most nearly cancel. The same blend of the iterates is the last one plus
// the changes times the factors that are returned.
inline CycleFactors anderson_factors(CycleProducts products) {
  products.diagonal() *= 1 + kAndersonRidge;  // positive definite, so elimination needs no pivoting
  CycleFactors weights = CycleFactors::Ones();
  for (Index a = 0; a < kSweepsPerCycle; ++a) {
    for (Index b = 0; b < kSweepsPerCycle; ++b) {
      if (b == a) continue;
      const double multiple = products(b, a) / products(a, a);
      products.row(b) -= multiple * products.row(a);
      weights[b] -= multiple * weights[a];
    }
  }
  weights.array() /= products.diagonal().array();
  weights /= weights.sum();
  CycleFactors factors = CycleFactors::Zero();
  if (!weights.allFinite()) return factors;
  for (Index a = 1; a < kSweepsPerCycle; ++a) factors[a] = factors[a - 1] - weights[a - 1];
  return factors;
}

}  // namespace pcd::detail
