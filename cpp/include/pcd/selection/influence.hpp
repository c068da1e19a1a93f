// What follows from the hat matrix along a path: leave-one-out errors and degrees of freedom.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/selection/cross_validation.hpp"
#include "pcd/selection/hat.hpp"

namespace pcd::detail {

// The smaller form of the hat matrix at each solution, each made when it is first needed.
class Hats {
 public:
  Hats(const Matrix& x, const Problem& problem, const Fitted& fitted, const Indices& rows,
       Runtime& runtime)
      : x_(x), problem_(problem), fitted_(fitted), rows_(rows), runtime_(runtime) {
    for (Index k = 0; k < length(fitted.models); ++k) {
      const Index size = length(fitted.models[k].columns);
      require((is_wide(k) ? length(rows) : size) <= kLargest,
              "the solution at lam=", fitted.lambdas[k], " has ", size,
              " nonzeros, beyond the limit of ", kLargest,
              " for leverages and degrees of freedom; set max_nonzero, or cross-validate by folds");
    }
  }

  Strength strength(Index k) const { return Strength::of(fitted_.lambdas[k], fitted_.l1_ratio); }
  Indices free(Index k) const { return free_columns(fitted_.models[k], problem_.penalties); }

  bool is_wide(Index k) const {
    return strength(k).l2 > 0 && length(fitted_.models[k].columns) > length(rows_);
  }

  RowHat& by_rows() {
    return by_rows_ ? *by_rows_ : by_rows_.emplace(x_, problem_, rows_, runtime_);
  }

  ColumnHat& by_columns() {
    if (by_columns_) return *by_columns_;
    Models supports;
    for (const Index k : descending(fitted_.lambdas)) {
      if (!is_wide(k)) supports.push_back({free(k), {}, 0});
    }
    return by_columns_.emplace(problem_, supports, runtime_);
  }

 private:
  static constexpr Index kLargest = 10'000;  // the factor takes 400 MB

  const Matrix& x_;
  const Problem& problem_;
  const Fitted& fitted_;
  const Indices& rows_;
  Runtime& runtime_;
  std::optional<RowHat> by_rows_;
  std::optional<ColumnHat> by_columns_;
};

// The trace of H, which leaves out the intercept. y plays no part.
inline Vector degrees_of_freedom(const Matrix& x, const Vector& y, const Fitted& fitted,
                                 const Options& options, Runtime& runtime) {
  validate(fitted, x);
  const Problem problem(x, y, options, Use::path, runtime);
  const Indices rows = weighted_rows(make_loss(y, options));
  Hats hats(x, problem, fitted, rows, runtime);
  Vector traces = Vector::Zero(fitted.lambdas.size());
  for (const Index k : descending(fitted.lambdas)) {
    if (hats.is_wide(k)) {
      const bool is_sound = hats.by_rows().move_to(hats.free(k), hats.strength(k).l2);
      traces[k] = is_sound ? hats.by_rows().leverages().sum() : real(length(rows));
      continue;
    }
    ColumnHat& hat = hats.by_columns();
    hat.restart(hats.strength(k).l2);
    std::vector<double> curvatures;
    hat.move_to(hats.free(k), [&](double /*sign*/, const Vector& direction) {
      while (curvatures.size() < hat.members().size()) {
        curvatures.push_back(hat.curvature(length(curvatures)));
      }
      traces[k] += 1;  // |Z d|^2 = 1 - d'D d
      for (Index i = 0; i < length(curvatures); ++i)
        traces[k] -= curvatures[i] * square(direction[i]);
    });
  }
  return traces;
}

// Approximate leave-one-out (Rad and Maleki, 2020): one Newton step from the solution towards the
// fit without row i, whose error is then
//
//   (e_i - a_i u_i) / (1 - h_i),
//
// with e the residual, h the leverage and a the row's share of the weight. The loss is a mean, so
// dropping a row also weakens the penalty by a_i; u = Z (Z'Z + D)^-1 g, with g the penalty's slope,
// is how fast that moves the predictions. For the lasso this is exact while no sign changes.
//
// Each of these is a linear model of the row, so they are queued and evaluated in one pass.
class LeaveOneOut {
 public:
  LeaveOneOut(const Matrix& x, const Problem& problem, const Quadratic& loss, const Indices& rows,
              const Fitted& fitted, Metric metric, Runtime& runtime)
      : problem_(problem),
        fitted_(fitted),
        metric_(metric),
        hats_(x, problem, fitted, rows, runtime),
        predictor_(x, rows, runtime),
        scores_(length(rows), fitted.lambdas.size()) {
    const Quadratic kept = restrict_to(rows, loss);
    target_ = kept.target;
    share_ = kept.weight / kept.weight.sum();
    leverage_ = residual_ = Eigen::ArrayXd::Zero(length(rows));
    error_.setConstant(length(rows), kInfinity);
  }

  // A row for each row, and a column for each lambda.
  Block scores() && {
    for (const Index k : descending(fitted_.lambdas)) {
      queue({Role::fit, k}, fitted_.models[k]);
      if (hats_.is_wide(k)) {
        score_by_rows(k);
      } else {
        queue_by_columns(k);
      }
    }
    flush();
    return std::move(scores_);
  }

 private:
  static constexpr Index kMostQueued = Index{1} << 21;  // coefficients: 32 MiB

  enum class Role : std::uint8_t { fit, enter, leave, drift };

  struct Step {
    Role role;
    Index k;
  };

  // A ridge changes all of H at each lambda. The lasso's changes only with its support.
  bool starts_afresh() const { return fitted_.l1_ratio < 1; }

  void queue_by_columns(Index k) {
    ColumnHat& hat = hats_.by_columns();
    const Strength strength = hats_.strength(k);
    if (starts_afresh()) hat.restart(strength.l2);
    hat.move_to(hats_.free(k), [&](double sign, const Vector& direction) {
      queue({sign > 0 ? Role::enter : Role::leave, k},
            to_model(problem_, hat.members(), direction.data()));
    });
    const LinearModel& fit = fitted_.models[k];
    Vector slope = Vector::Zero(padded(length(hat.members())));
    for (Index i = 0; i < length(hat.members()); ++i) {
      const Index j = hat.members()[i];
      const auto place = std::lower_bound(fit.columns.begin(), fit.columns.end(), j);
      const double b = fit.values[place - fit.columns.begin()] * problem_.design->stats[j].norm;
      slope[i] = problem_.penalties[j].times(strength).slope(b, 0);
    }
    queue({Role::drift, k}, to_model(problem_, hat.members(), hat.solve(slope).data()));
  }

  // At a solution g = Z'e, so u = H e.
  void score_by_rows(Index k) {
    flush();
    const Index n = share_.size();
    RowHat& hat = hats_.by_rows();
    Eigen::ArrayXd drift = Eigen::ArrayXd::Zero(n);
    leverage_.setOnes();
    if (hat.move_to(hats_.free(k), hats_.strength(k).l2)) {
      Vector weighted = Vector::Zero(padded(n));
      weighted.head(n) = share_.sqrt() * residual_;
      drift = residual_ - hat.complement(weighted).head(n).array() / share_.sqrt();
      leverage_ = hat.leverages();
    }
    take({Role::drift, k}, 0, {drift.data(), n});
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
    auto leverage = leverage_.segment(first, count);
    if (step.role == Role::fit) {
      residual_.segment(first, count) = target_.segment(first, count) - values;
      if (starts_afresh()) leverage.setZero();
    } else if (step.role == Role::drift) {
      record(step.k, first, values);
    } else {
      const double sign = step.role == Role::enter ? 1 : -1;
      leverage += sign * share_.segment(first, count) * values.square();
    }
  }

  // A row of leverage 1, such as the only one of its category, has no Newton step. It keeps the
  // error that it had at the lambda before, so that it neither helps nor harms this one.
  void record(Index k, Index first, const Predictor::Values& drift) {
    const double centred = problem_.rows.centred ? 1 : 0;
    const Index count = drift.size();
    const auto share = share_.segment(first, count);
    auto error = error_.segment(first, count);
    auto scores = scores_.col(k).segment(first, count).array();
    const auto room = 1 - leverage_.segment(first, count) - centred * share;
    scores = (residual_.segment(first, count) - share * drift) / room;
    if (room.minCoeff() > 1e-6) {
      error = scores;
    } else {
      for (Index i = 0; i < count; ++i) error[i] = room[i] > 1e-6 ? scores[i] : error[i];
    }
    for (Index i = 0; i < count; ++i) scores[i] = score(metric_, error[i]);
  }

  const Problem& problem_;
  const Fitted& fitted_;
  Metric metric_;
  Hats hats_;
  Predictor predictor_;
  std::vector<Step> steps_;
  Models models_;
  Index queued_ = 0;
  Eigen::ArrayXd target_;
  Eigen::ArrayXd share_;
  Eigen::ArrayXd leverage_;  // without the intercept's part
  Eigen::ArrayXd residual_;
  Eigen::ArrayXd error_;
  Block scores_;
};

inline Selection leave_one_out(const Matrix& x, const Vector& y, const Search& search,
                               const Options& options, Runtime& runtime) {
  require(!search.relax, "relax=True needs folds: cv=\"alo\" holds the support fixed, so it ",
          "cannot see what a refit owes to the choice of support");
  const std::vector<Goal> goals = search.checked_goals(options);
  const Quadratic loss = checked_loss(x, y, options);
  const Indices rows = weighted_rows(loss);
  require(length(rows) > 1, "cv=\"alo\" needs at least 2 rows of positive weight, but there is 1");
  const Index n_lambdas = length(goals) * grid_size(search.lambdas, options);

  Selection result;
  std::vector<Path> paths;
  Crew crew(options.n_threads.value_or(0), runtime);  // which counts progress over all the paths
  crew.total = n_lambdas;
  crew.run(1, [&](Index /*job*/, Runtime& own) {
    const Problem problem(x, y, options, use_for(n_lambdas, options), own);
    for (const Goal& goal : goals) {
      const Path& path =
          paths.emplace_back(PathSolver(problem, search.lambdas, goal, options, own).solve());
      require_solutions(path);
      const Fitted fitted{models_of(path), path.lambdas, goal.l1_ratio};
      Block scores = LeaveOneOut(x, problem, loss, rows, fitted, search.metric, own).scores();
      result.candidates.push_back({goal.l1_ratio, 1, path.lambdas, std::move(scores), {}, {}});
      result.candidates.back().summarize(restrict_to(rows, loss).weight);
    }
  });
  result.choice = choose(result.candidates);
  for (Index g = 0; g < length(paths); ++g) {
    if (g != result.choice.winner) result.shortfall += paths[g];
  }
  result.path = std::move(paths[result.choice.winner]);
  return result;
}

}  // namespace pcd::detail
