// One lambda on its way through GramNewton.
#pragma once

#include <algorithm>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/solver/stall.hpp"
#include "pcd/solver/tall/step.hpp"

namespace pcd::detail {

struct Lane {
  Lane(double at, double tol)
      : lambda(at), inner_tol(at > 0 ? kModelTolShare * tol : (std::min)(tol, kFinestTol)) {}

  double lambda;
  double inner_tol;    // for its quadratic models
  PointPointer point;  // the last that it has reached
  Certificate certificate;
  Index steps = 0;
  Index rounds = 0;  // of solving its models
  double gain = 0;   // of the last step
  StallDetector stall;

  // Without a penalty there may be no minimiser. Near one, true Newton steps vanish. With none,
  // they keep straining some rows while their gain vanishes.
  Index short_steps = 0;  // in a row, with a true Hessian and a proof
  Index flat_steps = 0;   // in a row, with a true Hessian
  bool has_hidden_rows = false;
  Vector stride;  // the last step's change of the model

  bool needs_own_hessian() const { return lambda == 0 || steps >= kMostSharedSteps; }
  bool is_settled() const { return lambda > 0 || short_steps >= 2; }
  bool seems_separated() const { return flat_steps >= kPatientPasses; }

  bool is_finished(double tol, Index max_rounds) const {
    return steps > 0 && ((certificate.proves(tol) && is_settled()) || rounds >= max_rounds ||
                         steps >= kMostLaneSteps || stall.is_slow() || seems_separated());
  }

  // If not, an exact test of separation or another method may do better.
  bool is_certain(double tol) const {
    return certificate.proves(tol) && is_settled() && !has_hidden_rows;
  }

  void arrive(const PointPointer& end, const Certificate& found) {
    point = end;
    certificate = found;
    gain = found.objective;  // until `take` knows better
    ++steps;
    stall.record(found.objective, found.excess);
  }

  // `start` is the objective where the step began. It `is_exact` if the Hessian was from there.
  void take(const NewtonStep& step, double start, double tol, bool is_exact) {
    arrive(step.end, step.certificate);
    gain = (std::max)(start - certificate.objective, 0.0);
    if (lambda > 0 || !is_exact) return;
    const bool is_flat = gain <= kFlatPassGain * certificate.scale();
    short_steps = !step.has_strained_rows && certificate.proves(tol) ? short_steps + 1 : 0;
    flat_steps = step.has_strained_rows && is_flat ? flat_steps + 1 : 0;
    has_hidden_rows = step.has_hidden_rows;
    stride = step.end->model - step.origin.latest->model;
  }
};

}  // namespace pcd::detail
