// A Gram matrix has only half the digits of X. This decides whether a solution from one can stand.
#pragma once

#include <algorithm>
#include <cmath>

#include "pcd/base/tolerances.hpp"
#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

class GramRounding {
 public:
  // For `error`, see Design::gram_error.
  GramRounding(double error, const WorkingSet& set, const Solution& solution)
      : null_loss_(set.null_loss()), scale_(solution.certificate.scale()) {
    double size = set.response_norm();
    for (const double value : solution.coefficients.values) size += std::abs(value);
    // Each step leaves its rounding in the correlations themselves, where it is of first order. So
    // a long way out along a flat direction and back can cost more than the matrix's own error.
    const double in_correlations = (std::max)(error * size / 2, kEpsilon * set.stepped());
    share_ = size > 0 && error > 0 ? in_correlations * size / scale_ : 0;
  }

  bool is_within(double tol) const { return share_ <= (std::min)(tol, kLoosestReportedError) / 2; }

  // Rounding can carry coefficients so far along a flat direction that nothing brings them back.
  bool swamps_objective() const { return !(share_ < 1); }

  // Unless it is of the size that any certificate leaves out.
  void add_to(Certificate& certificate) const {
    const double error = share_ * scale_;
    if (error > kObjectiveRounding * certificate.objective + kNullRounding * null_loss_)
      certificate.excess += error;
  }

 private:
  double null_loss_;
  double scale_;
  double share_;  // of the scale, by which rounding can move the objective
};

}  // namespace pcd::detail
