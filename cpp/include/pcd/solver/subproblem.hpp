// What the driver needs of a method that solves at one lambda on a working set.
#pragma once

#include <algorithm>

#include "pcd/base/tolerances.hpp"
#include "pcd/solver/solution.hpp"

namespace pcd::detail {

// The model with no features.
struct NullModel {
  double loss = 0;
  double rounding = 0;  // the error of a value of the loss, beyond its last digits
  Vector intercept{};   // these two as in Solution
  Vector log_hazard{};
};

// A subproblem changes the coefficients of its working set, but never the members. A solution's
// residual is a dual point, and its certificate holds as if there were no other columns.
class Subproblem {
 public:
  virtual ~Subproblem() = default;

  // Call after the members or the point have changed. The point is taken for the solution at
  // `lambda`, and `earlier`, if it has a residual, for the one before.
  virtual void resume(double lambda, const Solution& earlier) = 0;

  // Takes at most `max_rounds` rounds towards a gap of `tol`.
  virtual Solution solve(double lambda, double tol, Index max_rounds) = 0;

  // The residual at the point, as a state of the plain columns.
  virtual Vector dual() = 0;

  virtual NullModel null_model() const = 0;

  // Whether it is sweeping a large support, when a column that arrives late costs dearly.
  virtual bool is_sweeping() const = 0;

  // A method may work on several lambdas at once. It is told of those to come, and a batch should
  // then end with the last that it has prepared.
  virtual void look_ahead(const double* /*lambdas*/, Index /*count*/, double /*tol*/) {}
  virtual bool looks_ahead() const { return false; }
  virtual bool has_prepared(double /*lambda*/) const { return false; }
};

// A loose tolerance or few rounds can leave a poor start worse than no features at all. The lower
// bound that was proven there still stands.
inline void replace_if_worse(Solution& solution, const NullModel& null, double tol) {
  Certificate& certificate = solution.certificate;
  if (certificate.objective <= null.loss * (1 + kSumRounding) + null.rounding) return;
  certificate.excess = (std::max)(null.loss - certificate.lower_bound(), 0.0);
  certificate.loss = certificate.objective = null.loss;
  solution.coefficients = {};
  solution.converged = certificate.gap() <= tol;
  solution.intercept = null.intercept;
  solution.log_hazard = null.log_hazard;
}

}  // namespace pcd::detail
