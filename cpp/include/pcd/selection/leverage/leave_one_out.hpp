// Approximate leave-one-out (Rad and Maleki, 2020), from the one fit to all the rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/parallel/job_queue.hpp"
#include "pcd/selection/grid_search.hpp"
#include "pcd/selection/leverage/degrees_of_freedom.hpp"
#include "pcd/selection/leverage/homotopy.hpp"
#include "pcd/selection/scoring/scorer.hpp"

namespace pcd::detail {

// One Newton step from the solution towards the fit without row i gives that row the error
//
//   (e_i - a_i u_i) / (1 - h_i),
//
// with e the residual, h the leverage and a the row's share of the weight. The loss is a mean, so
// dropping a row also weakens the penalty by a_i; u = Z (Z'Z + D)^-1 g, with g the penalty's slope,
// is how fast that moves the predictions. D is weakened by the mean share. So this is exact while
// no sign changes, for the lasso or for equal weights.
//
// For binomial and Poisson rows, the step is that of the least-squares problem which matches the
// loss to second order at the solution. Its weights, the masses, enter h but leave a as it is.
//
// All of these come from linear models of the row, which are queued and evaluated in one pass.
class LeaveOneOut {
 public:
  LeaveOneOut(const Matrix& x, const MatrixXd& y, const Options& options, const Problem& problem,
              const Indices& rows, const Fitted& fitted, Context& context)
      : x_(x),
        problem_(problem),
        fitted_(fitted),
        context_(context),
        hats_(x, y, options, problem, fitted, rows, context),
        predictor_(x, rows, context),
        errors_(length(rows), fitted.lambdas.size()),
        deferred_(rows.size()) {
    const Quadratic kept = restrict_to(rows, squared_error(y, options));
    target_ = kept.target;
    mass_ = share_ = kept.weight / kept.weight.sum();
    origin_ = leverage_ = residual_ = Eigen::ArrayXd::Zero(length(rows));
    if (problem.rows.centred) intercept_factor_ = 1;
  }

  // A row for each row, and a column for each lambda: the held-out y less its prediction. In the
  // other families y counts as 0, which leaves minus the linear predictor.
  MatrixXd errors() && {
    for (const Index k : descending(fitted_.lambdas)) {
      if (problem_.scaled_loss) {
        flush();
        reweigh(k);
      } else {
        queue({Role::fit, k}, fitted_.models[k]);
      }
      if (hats_.is_wide(k)) {
        finish_by_rows(k);
      } else {
        queue_by_columns(k);
      }
    }
    flush();
    finish_deferred();
    return std::move(errors_);
  }

 private:
  enum class Role : std::uint8_t { fit, enter, leave, drift };

  struct Step {
    Role role;
    Index k;
    double least_slack = 0;  // a row with a smaller 1 - h is deferred
  };

  // A ridge or a curvature changes all of H at each lambda. Otherwise only the support does.
  bool starts_afresh() const { return fitted_.l1_ratio < 1 || problem_.scaled_loss; }
  double ridge(Index k) const { return hats_.strength(k).l2 * (1 - 1 / real(share_.size())); }
  double intercepts() const { return problem_.rows.centred ? 1 : 0; }

  void reweigh(Index k) {
    hats_.expand_at(k);
    mass_ = share_ * hats_.root_curvature.array().square();
    residual_ = hats_.residual;
    origin_ = hats_.target;
    leverage_.setZero();
    intercept_factor_ = intercepts() / mass_.sum();
  }

  LinearModel model_of(const ColumnHat& hat, const Vector& direction) const {
    LinearModel model = to_model(problem_, hat.members(), direction.data());
    for (Index c = 0; c < length(hat.members()) && problem_.scaled_loss; ++c) {
      model.intercept -= direction[c] * hat.mean(c);
    }
    return model;
  }

  void queue_by_columns(Index k) {
    ColumnHat& hat = hats_.by_columns();
    if (starts_afresh()) hat.restart(ridge(k), hats_.hessian());
    hat.move_to(hats_.free(k), [&](double sign, const Vector& direction) {
      queue({sign > 0 ? Role::enter : Role::leave, k}, model_of(hat, direction));
    });
    // A row of far more leverage than most, such as the only one of its category, has a step so
    // long that it would carry coefficients far past zero.
    const double usual = 1 - (real(length(hat.members())) + intercepts()) / real(share_.size());
    const FreePoint point(problem_, hat, fitted_.models[k], hats_.strength(k));
    queue({Role::drift, k, (std::max)(usual / kHighLeverageFactor, kLeastSlack)},
          model_of(hat, point.drift));
  }

  // At a solution g = Z'e, so u = H e.
  void finish_by_rows(Index k) {
    flush();
    RowHat& hat = hats_.by_rows();
    errors_.col(k).setConstant(kInfinity);
    if (!hat.move_to(hats_.free(k), ridge(k), hats_.root_curvature)) return;
    const Index n = share_.size();
    Vector weighted = Vector::Zero(padded(n));
    for (Index i = 0; i < n; ++i) weighted[i] = std::sqrt(mass_[i]) * residual_[i];
    const Vector fitted = weighted - hat.complement(weighted);
    const Vector leverages = hat.leverages();
    for (Index i = 0; i < n; ++i) {
      const double slack = 1 - leverages[i] - (problem_.scaled_loss ? 0 : intercepts() * share_[i]);
      if (slack < kLeastSlack) continue;
      errors_(i, k) =
          (residual_[i] - share_[i] * fitted[i] / std::sqrt(mass_[i])) / slack - origin_[i];
    }
  }

  void queue(Step step, LinearModel model) {
    queued_ += length(model.columns) + kLine;
    steps_.push_back(step);
    models_.push_back(std::move(model));
    if (queued_ > kMostQueued) flush();
  }

  void flush() {
    predictor_.predict(models_, [&](Index m, Index first, const Predictor::Values& values) {
      take(steps_[m], first, values);
    });
    steps_.clear();
    models_.clear();
    queued_ = 0;
  }

  void take(Step step, Index first, const Predictor::Values& values) {
    const Index count = values.size();
    const auto share = share_.segment(first, count);
    const auto mass = mass_.segment(first, count);
    auto leverage = leverage_.segment(first, count);
    auto residual = residual_.segment(first, count);
    if (step.role == Role::fit) {
      residual = target_.segment(first, count) - values;
      if (starts_afresh()) leverage.setZero();
    } else if (step.role != Role::drift) {
      leverage += (step.role == Role::enter ? 1.0 : -1.0) * mass * values.square();
    } else {
      const auto slack = 1 - leverage - intercept_factor_ * mass;
      residual -= share * values;
      errors_.col(step.k).segment(first, count) = residual / slack - origin_.segment(first, count);
      if (slack.minCoeff() >= step.least_slack) return;
      for (Index i = 0; i < count; ++i) {
        if (slack[i] >= step.least_slack) continue;
        errors_(first + i, step.k) = residual[i];
        deferred_[first + i].push_back(step.k);
      }
    }
  }

  // Goes down the path again, now that the rows of high leverage are known.
  void finish_deferred() {
    Indices places;
    Indices rows;
    std::vector<Indices> waiting(fitted_.models.size());  // at each lambda, positions in `rows`
    for (Index place = 0; place < length(deferred_); ++place) {
      if (deferred_[place].empty()) continue;
      for (const Index k : deferred_[place]) waiting[k].push_back(length(rows));
      places.push_back(place);
      rows.push_back(predictor_.rows()[place]);
    }
    if (rows.empty()) return;
    Predictor reader(x_, rows, context_);
    ColumnHat& hat = hats_.by_columns();
    const MatrixXd z = read_design(problem_, reader, hat.slots().columns());
    hat.restart(0);
    for (const Index k : descending(fitted_.lambdas)) {
      if (waiting[k].empty()) continue;
      if (problem_.scaled_loss) reweigh(k);
      if (starts_afresh()) hat.restart(ridge(k), hats_.hessian());
      hat.move_to(hats_.free(k), {});
      FreePoint point(problem_, hat, fitted_.models[k], hats_.strength(k));
      Vector row = Vector::Zero(point.coef.size());
      for (const Index position : waiting[k]) {
        const Index place = places[position];
        const double share = share_[place];
        const double root = std::sqrt(mass_[place]);
        for (Index c = 0; c < length(hat.members()); ++c) {
          const double entry = z(position, hat.slots().of(hat.members()[c]));
          row[c] = root * (entry / std::sqrt(share) - hat.mean(c));
        }
        double& error = errors_(place, k);
        const Vector motion = hat.factor().solve(row);
        const double slack = 1 - row.dot(motion) - intercept_factor_ * mass_[place];
        LeaveOneOutHomotopy homotopy{motion, slack, share, root * error};
        error = std::move(homotopy).error(point) / root - origin_[place];
        context_.poll();
      }
    }
  }

  const Matrix& x_;
  const Problem& problem_;
  const Fitted& fitted_;
  Context& context_;
  Hats hats_;
  Predictor predictor_;
  std::vector<Step> steps_;
  Models models_;
  Index queued_ = 0;
  Eigen::ArrayXd target_;
  Eigen::ArrayXd share_;
  Eigen::ArrayXd mass_;
  Eigen::ArrayXd origin_;        // the least-squares problem's y, unless it is the user's
  double intercept_factor_ = 0;  // times a row's mass, the intercept's part of its leverage
  Eigen::ArrayXd leverage_;      // without the intercept's part
  Eigen::ArrayXd residual_;
  MatrixXd errors_;
  std::vector<Indices> deferred_;  // each row's lambdas at which `errors_` has only the numerator
};

inline Selection leave_one_out(const Matrix& x, const MatrixXd& y, const Search& search,
                               const Options& options, Context& context) {
  require(!search.relax, "relax=True needs folds: cv=\"alo\" holds the support fixed, so it ",
          "cannot see what a refit owes to the choice of support");
  const std::vector<SolverOptions> solver_options = search.checked_solver_options(options);
  const FamilyRecord& family = record_of(options.family);
  require(family.is_diagonal(), "cv=\"alo\" is not for the ", family.title,
          " family, only for the Gaussian, binomial and Poisson; use folds");
  const Scorer scorer(x, y, options, search);
  require(!ranks_rows(search.metric),
          "metric='auc' needs folds: it compares rows under one model, ",
          "and cv=\"alo\" gives each row its own");
  const Indices rows = weighted_rows(scorer.weight());
  require(length(rows) > 1, "cv=\"alo\" needs at least 2 rows of positive weight, but there is 1");
  const Index n_lambdas = grid_size(search.lambdas, options);

  Selection result;
  Vector shares = scorer.shares(rows);
  for (const auto& [row, lack] : scorer.indispensable_rows()) {
    const Index place = std::lower_bound(rows.begin(), rows.end(), row) - rows.begin();
    shares[place] = 0;
    result.omissions.push_back({place, true, "training row " + lack});
  }
  require(shares.maxCoeff() > 0, "cv=\"alo\" cannot leave out either row: each is the only one ",
          "of its class");
  JobQueue jobs(options.n_threads.value_or(0),
                context);  // which counts progress over all the paths
  const auto score_trial = [&](const Problem& problem, Trial& trial, Context& own) {
    trial.path =
        PathSolver(problem, search.lambdas, trial.solver_options, options, own, trial.lowering)
            .solve();
    trial.response_scale = problem.response_scale();
    require_solutions(trial.path);
    const Fitted fitted{models_of(trial.path), trial.path.lambdas, trial.solver_options.l1_ratio};
    MatrixXd scores = LeaveOneOut(x, y, options, problem, rows, fitted, own).errors();
    for (Index k = 0; k < scores.cols(); ++k) {
      for (Index i = 0; i < scores.rows(); ++i) {
        double& entry = scores(i, k);
        double link = -entry;
        const bool is_link = problem.scaled_loss && std::isfinite(entry);
        entry = is_link ? scorer.score_row(rows[i], &link) : score(search.metric, entry);
      }
    }
    trial.candidates.push_back(
        {fitted.l1_ratio, 1, fitted.lambdas, std::move(scores), {}, {}, trial.path.n_nonzero});
    summarize(trial.candidates[0], shares);
  };
  std::vector<Trial> trials =
      search_grids(search, solver_options, [&](const std::vector<Trial*>& open) {
        jobs.expect(length(open) * n_lambdas);
        jobs.run(1, [&](Index /*job*/, Context& own) {
          const Problem problem(x, y, options,
                                access_for(length(solver_options) * n_lambdas, options), own);
          for (Trial* trial : open) score_trial(problem, *trial, own);
        });
      });
  Trial& winner = select(trials, search.metric, result);
  for (const Trial& trial : trials) {
    if (&trial != &winner) result.convergence.add(trial.path);
  }
  result.path = std::move(winner.path);
  return result;
}

}  // namespace pcd::detail
