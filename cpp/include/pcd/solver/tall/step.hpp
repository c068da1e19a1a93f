// The points that passes over a tall X have visited, and the Newton steps from them.
#pragma once

#include <cmath>
#include <memory>

#include "pcd/base/tuning.hpp"
#include "pcd/solver/solution.hpp"

namespace pcd::detail {

// A model, as in PassRequest, and what a pass has found there.
struct PathPoint {
  double lambda;  // that it was meant for
  Vector model;
  Vector correlation{};
  Vector violation{};  // of the KKT conditions at `lambda`
  double loss = 0;
  double mean = 0;  // of the predictor

  Coefficients coefficients() const {
    Coefficients result;
    for (Index j = 0; j < model.size() - 1; ++j) {
      if (model[j] == 0) continue;
      result.columns.push_back(j);
      result.values.push_back(model[j]);
    }
    return result;
  }
};

using PointPointer = std::shared_ptr<const PathPoint>;

// Where the loss is expanded: on the line through two points, which gives a gradient with no pass.
struct Origin {
  PointPointer latest;
  PointPointer earlier = latest;
  double trend = 0;

  static Origin beyond(double lambda, const PointPointer& latest, const PointPointer& earlier) {
    const double trend = (latest->lambda - lambda) / (earlier->lambda - latest->lambda);
    return trend > 0 && trend < kLongestTrend ? Origin{latest, earlier, trend} : Origin{latest};
  }

  // Moves along the line to make up for the points' own violations. The line follows the path,
  // where a stale Hessian errs most, and the two gradients give the true curvature along it.
  Origin corrected() const {
    const Vector line = latest->model - earlier->model;
    const double move = line.dot((*this)(&PathPoint::violation)) /
                        line.dot(earlier->correlation - latest->correlation);
    return std::abs(move) < 1 ? Origin{latest, earlier, trend + move} : *this;
  }

  Vector operator()(Vector PathPoint::* field) const {
    return (*latest).*field + trend * ((*latest).*field - (*earlier).*field);
  }
};

// From an origin to the minimiser of the expansion there.
struct NewtonStep {
  Origin origin;
  PointPointer end;
  bool tries_proof;
  double dual_factor;  // of the expansion's own certificate

  // What the pass has found. See PassSums for the rows.
  Certificate certificate{};
  bool has_strained_rows = false;
  bool has_hidden_rows = false;
};

}  // namespace pcd::detail
