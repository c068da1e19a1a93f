// The relaxed lasso: a blend of each solution with the unpenalised refit on its support.
#pragma once

#include <algorithm>
#include <iterator>
#include <memory>
#include <utility>

#include "pcd/path/path.hpp"
#include "pcd/selection/models.hpp"
#include "pcd/selection/scoring/linear_predictors.hpp"
#include "pcd/selection/scoring/scores.hpp"

namespace pcd::detail {

// For each model, the least loss on its support within the bounds, labelled with its lambda.
inline Path refit(const Problem& problem, const Models& models, const Vector& lambdas,
                  const SolverOptions& solver_options, Context& context) {
  Penalties penalties = problem.penalties;
  penalties.factor.values.resize(penalties.size());
  Recorder recorder(problem);
  Solution solution;
  Indices solved;
  for (Index k = 0; k < length(models); ++k) {
    const Indices support = support_of(models[k], problem.features);
    // Features that separate still do so among others.
    const bool is_known = solution.is_separated() ? std::includes(support.begin(), support.end(),
                                                                  solved.begin(), solved.end())
                                                  : k > 0 && support == solved;
    if (!is_known) {
      penalties.factor.values.setConstant(kInfinity);
      for (Index first = 0; first < penalties.size(); first += problem.features) {
        for (const Index feature : support) penalties.factor.values[first + feature] = 0;
      }
      penalties.hold_last_class(problem.features);
      const SolverOptions unpenalized{1, solver_options.tol, solver_options.max_iter};
      solution = WorkingSetSolver(*problem.design, penalties, unpenalized, context,
                                  problem.scaled_loss.get())
                     .solve(0);
      solved = support;
    }
    recorder.add(solution, k);
    recorder.mark_used(support);  // a blend keeps the features that its refit leaves at zero
    context.poll();
  }
  Path path = std::move(recorder).finish(solver_options.l1_ratio);
  path.lambdas = lambdas;
  return path;
}

// gamma times each model plus 1 - gamma times its refit. What they agree on, such as a bound, stays
// exactly as it is.
inline Models blend(const Models& models, const Path& refits, double gamma) {
  if (gamma == 1) return models;
  const auto mix = [&](double fitted, double free) { return free + gamma * (fitted - free); };
  const auto take = [](const LinearModel& from, Index column, Index& next) {
    return next < length(from.columns) && from.columns[next] == column ? from.values[next++] : 0;
  };
  Models blends(models.size());
  for (Index k = 0; k < length(models); ++k) {
    const LinearModel& model = models[k];
    const LinearModel free = model_at(refits, k);
    blends[k].intercept = mix(model.intercept, free.intercept);
    blends[k].class_intercept = gamma * model.class_intercept + (1 - gamma) * free.class_intercept;
    Indices columns;
    std::set_union(model.columns.begin(), model.columns.end(), free.columns.begin(),
                   free.columns.end(), std::back_inserter(columns));
    Index in_model = 0;
    Index in_free = 0;
    for (const Index column : columns) {
      const double value = mix(take(model, column, in_model), take(free, column, in_free));
      if (value == 0) continue;
      blends[k].columns.push_back(column);
      blends[k].values.push_back(value);
    }
  }
  return blends;
}

// Sets what the path says of the models' fit to the data: `deviance_ratio`, and Cox's baseline.
inline void measure_fit(const Matrix& x, const MatrixXd& y, const Models& models,
                        const Options& options, Context& context, Path& path) {
  const Indices rows = weighted_rows(weights_of(options, x.rows));
  Vector losses(length(models));
  double null = 0;
  if (record_of(options.family).is_least_squares()) {
    const Quadratic loss = squared_error(y, options);
    losses = mean_scores(x, loss, rows, models, Metric::mse, context);
    null = weigh_rows(loss, options.fit_intercept).response.squaredNorm();
  } else {
    null = ScaledLoss(make_loss(y, options), options.offset, options.fit_intercept).null_loss();
    const std::unique_ptr<Loss> loss = make_loss(y, options);
    LinearPredictors(x, rows, options.offset, loss->classes, context)
        .for_each(models, [&](Index k, const MatrixXd& link) {
          losses[k] = loss->evaluate(link);
          if (record_of(options.family).is_survival())
            path.baseline.log_hazard.row(k) = loss->log_hazard();
        });
  }
  for (Index k = 0; k < path.size(); ++k) {
    path.deviance_ratio[k] = null > 0 && !models[k].columns.empty() ? 1 - losses[k] / null : 0;
  }
}

// The blends as a path, with the certificates of the refits.
inline Path relaxed_path(const Matrix& x, const MatrixXd& y, const Models& models, Path refits,
                         double gamma, const Options& options, Context& context) {
  if (gamma == 0) return refits;
  const Models blends = blend(models, refits, gamma);
  Path path = std::move(refits);
  measure_fit(x, y, blends, options, context, path);
  path.n_nonzero = count_nonzero(blends, x.cols);
  path.sparse_coef.setZero();
  for (Index k = 0; k < path.size(); ++k) {
    const LinearModel& model = blends[k];
    path.intercept[k] = model.intercept;
    if (record_of(path.family).has_class_axis())
      path.class_intercept.row(k) = model.class_intercept;
    path.sparse_coef.startVec(k);
    for (Index e = 0; e < length(model.columns); ++e) {
      path.sparse_coef.insertBack(k, model.columns[e]) = model.values[e];
    }
  }
  path.sparse_coef.finalize();
  return path;
}

inline Path solve_relaxed(const Matrix& x, const MatrixXd& y, const Fitted& fitted, double gamma,
                          const Options& options, Context& context) {
  require(gamma >= 0 && gamma <= 1, "gamma must be in [0, 1], but is ", gamma);
  const Problem problem(x, y, options, AccessPattern::statistics, context);
  validate(fitted, problem);
  const SolverOptions solver_options = make_solver_options(fitted.l1_ratio, options);
  return relaxed_path(x, y, fitted.models,
                      refit(problem, fitted.models, fitted.lambdas, solver_options, context), gamma,
                      options, context);
}

}  // namespace pcd::detail
