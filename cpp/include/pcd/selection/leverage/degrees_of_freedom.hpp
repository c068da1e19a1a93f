// The hat matrices along a path, and the degrees of freedom that they give.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/path/path.hpp"
#include "pcd/selection/leverage/row_hat.hpp"
#include "pcd/selection/scoring/linear_predictors.hpp"
#include "pcd/selection/scoring/scores.hpp"

namespace pcd::detail {

// The smaller form of the hat matrix at each solution, each made when it is first needed.
class Hats {
 public:
  Hats(const Matrix& x, const MatrixXd& y, const Options& options, const Problem& problem,
       const Fitted& fitted, const Indices& rows, Context& context)
      : x_(x), problem_(problem), fitted_(fitted), rows_(rows), context_(context) {
    if (problem.scaled_loss) {
      loss_ = make_loss(y, options);
      links_.emplace(x, rows, options.offset, problem.classes(), context);
    }
    for (Index k = 0; k < length(fitted.models); ++k) {
      const Index size = length(fitted.models[k].columns);
      require((is_wide(k) ? length(rows) : size) <= kMostForLeverages,
              "the solution at lam=", fitted.lambdas[k], " has ", size,
              " nonzeros, beyond the limit of ", kMostForLeverages,
              " for leverages and degrees of freedom; set max_nonzero, or cross-validate by folds");
    }
  }

  Lambda strength(Index k) const { return Lambda::of(fitted_.lambdas[k], fitted_.l1_ratio); }
  Indices free(Index k) const { return free_columns(fitted_.models[k], problem_.penalties); }

  bool is_wide(Index k) const {
    return strength(k).l2 > 0 && length(fitted_.models[k].columns) > length(rows_) &&
           problem_.family.is_diagonal();
  }

  // Takes the curvature of the loss at a solution. Least squares has none to take.
  void expand_at(Index k) {
    if (!loss_) return;
    const MatrixXd& link = links_->of(fitted_.models[k]);
    loss_->expand(link);
    root_ = problem_.scaled_loss->root(by_columns().stride(loss_->classes));
    hessian_.emplace(*loss_, root_, problem_.scaled_loss->has_intercept());
    const MatrixXd& weight = hessian_->diagonal();
    double largest = 0;
    for (const Index row : rows_) largest = (std::max)(largest, weight(row));
    for (Vector* each : {&root_curvature, &residual, &target}) each->resize(length(rows_));
    for (Index i = 0; i < length(rows_); ++i) {
      // Rounding errors are divided by the stretch, so it is kept from vanishing.
      const double own = (std::max)(weight(rows_[i]), kLeastRelativeCurvature * largest);
      root_curvature[i] = std::sqrt(own);
      residual[i] = loss_->residual(rows_[i]) / own;
      target[i] = link(rows_[i]) + residual[i];
    }
  }

  const Hessian* hessian() const { return hessian_ ? &*hessian_ : nullptr; }

  // For binomial and Poisson rows, the least-squares problem that has that curvature and the same
  // gradient: the roots of the factors on its weights, its residuals, and its y.
  Vector root_curvature;
  Vector residual;
  Vector target;

  RowHat& by_rows() {
    return by_rows_ ? *by_rows_ : by_rows_.emplace(x_, problem_, rows_, context_);
  }

  ColumnHat& by_columns() {
    if (by_columns_) return *by_columns_;
    Models supports;
    for (const Index k : descending(fitted_.lambdas)) {
      if (!is_wide(k)) supports.push_back({free(k), {}, 0});
    }
    return by_columns_.emplace(problem_, supports, context_);
  }

 private:
  const Matrix& x_;
  const Problem& problem_;
  const Fitted& fitted_;
  const Indices& rows_;
  Context& context_;
  std::unique_ptr<Loss> loss_;
  std::optional<LinearPredictors> links_;
  Vector root_;
  std::optional<Hessian> hessian_;
  std::optional<RowHat> by_rows_;
  std::optional<ColumnHat> by_columns_;
};

// The lasso's need no data: they are the free coefficients. Moving all of a feature's coefficients
// alike changes no prediction, so a feature that is free in every class has one fewer.
inline Vector count_free(const Models& models, Index features, const Options& options) {
  const PerColumn lower{options.lower, -kInfinity};
  const PerColumn upper{options.upper, kInfinity};
  Vector counts(length(models));
  for (Index k = 0; k < length(models); ++k) {
    const auto& [columns, values, intercept, class_intercept] = models[k];
    Indices free;
    for (Index e = 0; e < length(columns); ++e) {
      const Index j = columns[e] % features;
      if (Interval{lower[j], upper[j]}.surrounds(values[e])) free.push_back(j);
    }
    std::sort(free.begin(), free.end());
    counts[k] = real(length(free));
    for (Index last = class_intercept.size() - 1, i = last; last > 0 && i < length(free); ++i) {
      if (free[i] == free[i - last]) --counts[k];
    }
  }
  return counts;
}

// The trace of H, which leaves out the intercept. Only for Cox does y play a part.
inline Vector degrees_of_freedom(const Matrix& x, const MatrixXd& y, const Fitted& fitted,
                                 const Options& options, Context& context) {
  const Problem problem(x, y, options, AccessPattern::path, context);
  validate(fitted, problem);
  const Indices rows = weighted_rows(weights_of(options, x.rows));
  Hats hats(x, y, options, problem, fitted, rows, context);
  Vector traces = Vector::Zero(fitted.lambdas.size());
  for (const Index k : descending(fitted.lambdas)) {
    hats.expand_at(k);
    if (hats.is_wide(k)) {
      const bool is_sound =
          hats.by_rows().move_to(hats.free(k), hats.strength(k).l2, hats.root_curvature);
      traces[k] = is_sound ? hats.by_rows().leverages().sum() : real(length(rows));
      if (problem.scaled_loss && problem.rows.centred) traces[k] -= 1;
      continue;
    }
    ColumnHat& hat = hats.by_columns();
    hat.restart(hats.strength(k).l2, hats.hessian());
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

}  // namespace pcd::detail
