// The proximal Newton step from an ExpansionPoint: a weighted least-squares problem, known by its
// Gram matrix.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/gram/design.hpp"
#include "pcd/out_of_core/expansion_point.hpp"
#include "pcd/solver/screening/working_set_solver.hpp"

namespace pcd::detail {

struct Step {
  Point end;
  double gain = 0;  // in the quadratic model of the objective
};

// The model of a step, on the working set. Its response is that of the step, not of the end.
inline void form_model(const ExpansionPoint& expansion, GramDesign& design) {
  const Expansion& at = expansion.at;
  Rows rows;
  rows.centred = expansion.problem.rows.centred;
  rows.overlap = at.all.mean(expansion.problem.features);
  // The response's norm changes no step, but sets the scale of the tolerances. One row that is
  // badly predicted can make the true norm astronomical.
  const double squares = (std::min)(expansion.pearson(), kLargestPearsonRatio * at.loss);
  rows.response = Vector::Constant(1, std::sqrt(squares / at.all.weight));
  at.working.gram_sums().finish(length(expansion.working), rows, design);
  // The penalty keeps to the user's weights.
  for (Index i = 0; i < length(expansion.working); ++i) {
    design.stats[i].variance = expansion.problem.design->stats[expansion.working[i]].variance;
  }
}

inline Vector times_gram(const MatrixXd& gram, const Vector& coef) {
  Vector product = Vector::Zero(coef.size());
  for (Index i = 0; i < coef.size(); ++i) product += coef[i] * gram.col(i).head(coef.size());
  return product;
}

// Adds the fit of `start` to the design's response, and solves from there.
inline Vector solve_model(GramDesign& design, const Penalties& penalties, const Vector& start,
                          double lambda, const SolverOptions& solver_options, Context& context) {
  const Index k = start.size();
  MatrixXd& gram = design.gram;
  const Vector response = gram.col(k).head(k) + times_gram(gram, start);
  gram(k, k) += start.dot(gram.col(k).head(k) + response);
  Coefficients warm;
  for (Index i = 0; i < k; ++i) {
    gram(i, k) = gram(k, i) = design.stats[i].correlation = response[i];
    if (start[i] == 0) continue;
    warm.columns.push_back(i);
    warm.values.push_back(start[i]);
  }
  WorkingSetSolver solver(design, penalties, solver_options, context);
  solver.start_from(warm);
  const Coefficients found = solver.solve(lambda).coefficients;
  Vector end = Vector::Zero(k);
  for (Index e = 0; e < length(found.columns); ++e) end[found.columns[e]] = found.values[e];
  return end;
}

// `solver_options` is that of the model.
inline Step newton_step(const ExpansionPoint& expansion, double lambda,
                        const SolverOptions& solver_options, Context& context) {
  const Problem& problem = expansion.problem;
  const Indices& working = expansion.working;
  const Index k = length(working);
  const double weight = expansion.at.all.weight;
  const double lift = problem.rows.centred ? expansion.at.all.mean(problem.features) : 0;
  Step step{{expansion.point.coef, expansion.point.level + lift}, weight * square(lift) / 2};
  if (k == 0) return step;

  GramDesign design(context);
  form_model(expansion, design);
  const Penalties penalties = problem.penalties.select(working, design.stats);
  Vector start(k);
  for (Index i = 0; i < k; ++i) {
    start[i] = problem.to_user(working[i], expansion.point.coef[working[i]]) * design.stats[i].norm;
  }
  const Vector slope = design.gram.col(k).head(k);
  const Vector end =
      solve_model(design, penalties, start, lambda / weight, solver_options, context);
  const Vector change = end - start;
  for (Index i = 0; i < k; ++i) {
    if (change[i] == 0) continue;
    const Index j = working[i];
    const ColumnStats& curved = design.stats[i];
    const ColumnStats& plain = problem.design->stats[j];
    step.end.coef[j] = problem.penalties[j].bounds.clamp(penalties.to_user(i, end[i]) * plain.norm);
    const double drift = (curved.shift - plain.centre()) + curved.offset;
    if (problem.rows.centred) step.end.level -= drift * change[i] / curved.norm;
  }
  step.gain += weight * change.dot(slope - times_gram(design.gram, change) / 2) +
               (expansion.total_penalty(expansion.point, lambda) -
                expansion.total_penalty(step.end, lambda));
  step.gain = (std::max)(step.gain, 0.0);
  return step;
}

}  // namespace pcd::detail
