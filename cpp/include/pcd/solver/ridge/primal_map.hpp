// With a ridge, the coefficients are a function of a dual point.
//
// Let u be a residual divided by lambda, and h_j a column's penalty at lambda = 1. Then b_j(u), the
// minimiser of h_j(b) - (z_j . u) b, is the one coefficient that adds nothing to the duality gap at
// the dual point lambda u, whatever lambda is. The derivative of Z b(u) is the kernel matrix of the
// columns that are free to move: the sum of z_j z_j' / l2_j.
#pragma once

#include <functional>

#include "pcd/linalg/packed_symmetric.hpp"
#include "pcd/solver/solution.hpp"

namespace pcd::detail {

// The penalised columns, as a function of a dual point in each lane.
class PrimalMap {
 public:
  struct Image {
    Lanes eta;     // Z b(u)
    Line penalty;  // of b(u), at lambda = 1
  };

  virtual ~PrimalMap() = default;

  // As if the columns that it has left out were zero.
  virtual Image apply(const Lanes& u) = 0;

  // The sum of 1 / l2_j over the others, which sets the size of the rounding errors.
  virtual double trace() const = 0;

  // At a lane of the last u.
  virtual const PackedSymmetric& kernel(Index lane) = 0;

  // Takes in the columns that may be nonzero at a column of `points`, of which the last is only a
  // forecast. Returns whether the images of the others stand.
  virtual bool screen(const MatrixXd& /*points*/) { return true; }

  // Coefficients may cost less in bulk. `hold` notes a lane of the last u, and `release` passes on
  // the coefficients of each in turn, by ascending column, until `take` returns false.
  virtual void hold(Index lane) = 0;
  virtual bool wants_more() const { return false; }
  virtual bool release(const std::function<bool(Coefficients&)>& take) = 0;
};

}  // namespace pcd::detail
