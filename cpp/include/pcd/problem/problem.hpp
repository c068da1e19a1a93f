// From the user's data and options to the solver's units, and back.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/matrix/stacked.hpp"
#include "pcd/penalty/penalties.hpp"
#include "pcd/problem/objective.hpp"
#include "pcd/problem/validation.hpp"
#include "pcd/solver/glm/scaled_loss.hpp"
#include "pcd/solver/solution.hpp"

namespace pcd::detail {

class Problem {
 public:
  Problem(const Matrix& data, const MatrixXd& y, const Options& options, AccessPattern access,
          Context& context)
      : x(data),
        kind(options.family),
        family(record_of(kind)),
        features(x.cols),
        scaled_loss(checked_loss(x, y, options)),
        rows(weigh_rows(
            scaled_loss ? null_model(weights_of(options, x.rows), 0) : squared_error(y, options),
            options.fit_intercept || family.is_survival())),
        design(design_for(x, access, context)),
        penalties(make_penalties(options)),
        total_weight_(options.sample_weight.size() > 0 ? options.sample_weight.sum()
                                                       : real(x.rows)) {
    check_columns();
  }

  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;

  const Matrix& x;
  const Family kind;
  const FamilyRecord& family;
  const Index features;
  const std::unique_ptr<ScaledLoss> scaled_loss;  // null for least squares
  const Rows rows;
  const std::unique_ptr<Design> design;  // with `features` columns for each class
  const Penalties penalties;

  Index classes() const { return scaled_loss ? scaled_loss->classes() : 1; }
  double null_loss() const {
    return scaled_loss ? scaled_loss->null_loss() : rows.response.squaredNorm() / 2;
  }
  double null_deviance() const { return null_loss() > 0 ? 2 * null_loss() * total_weight_ : 0; }

  // Whether an automatic grid ends at this solution.
  bool is_saturated(const Solution& solution) const {
    return scaled_loss && solution.certificate.loss < kSaturatedDeviance * null_loss();
  }

  // What a ridge's lambda is divided by to be free of the units of y: for least squares, the
  // standard deviation of y, or its size if it is constant. The other losses need nothing.
  double response_scale() const {
    const double size = rows.response.norm();
    if (scaled_loss || size == 0) return 1;
    const double spread = (rows.response - rows.overlap * rows.root).norm();
    return spread > kRunningSumRounding * size ? spread : size;
  }

  // Of X, or of other columns on the same rows.
  std::unique_ptr<Design> design_for(const Matrix& of, AccessPattern access,
                                     Context& context) const {
    std::unique_ptr<Design> single = of.design(
        rows,
        scaled_loss && access != AccessPattern::statistics ? AccessPattern::reweighted : access,
        context);
    if (classes() == 1) return single;
    std::vector<Rows> each;
    each.reserve(classes());
    for (Index c = 0; c < classes(); ++c)
      each.push_back(weigh_rows(null_model(scaled_loss->loss().share, c), rows.centred));
    return std::make_unique<StackedDesign>(of, std::move(single), each, context);
  }

  // The features that are nonzero in any class.
  Index count_features(const Indices& columns) const {
    if (classes() == 1) return length(columns);
    std::vector<bool> is_used(features);
    for (const Index column : columns) is_used[column % features] = true;
    return std::count(is_used.begin(), is_used.end(), true);
  }

  // The nearest allowed point, in the solver's units.
  Coefficients to_solver(Vector coef) const {
    for (Index j = 0, last = coef.size() - features; j < last; ++j) {
      if (penalties.is_unidentified(j % features)) coef[j] -= coef[last + j % features];
    }
    Coefficients result;
    for (Index j = 0; j < coef.size(); ++j) {
      if (coef[j] == 0 || !penalties.is_usable(j)) continue;
      const double value = penalties[j].bounds.clamp(coef[j] * design->stats[j].norm);
      require(std::abs(value) < kLargestStart, "start is too large at column ", j, ": ", coef[j]);
      result.columns.push_back(j);
      result.values.push_back(value);
    }
    return result;
  }

  double to_user(Index j, double value) const { return penalties.to_user(j, value); }

 private:
  static std::unique_ptr<ScaledLoss> checked_loss(const Matrix& x, const MatrixXd& y,
                                                  const Options& options) {
    validate(x, y, options);
    if (record_of(options.family).is_least_squares()) return nullptr;
    std::unique_ptr<Loss> loss = make_loss(y, options);
    validate(options, x, loss->classes);
    return std::make_unique<ScaledLoss>(std::move(loss), options.offset, options.fit_intercept);
  }

  // A least-squares problem with the same gradient as one class has with no features.
  Quadratic null_model(const Vector& weights, Index c) const {
    return {weights, scaled_loss->null_residual().col(c)};
  }

  Penalties make_penalties(const Options& options) const {
    Penalties result{design->stats,
                     variance_factor(options, x.rows),
                     {options.penalty_factor.replicate(classes(), 1), 1},
                     for_each_class(options.lower, -kInfinity),
                     for_each_class(options.upper, kInfinity)};
    result.hold_last_class(features);
    return result;
  }

  PerColumn for_each_class(const Vector& values, double fallback) const {
    return {values.replicate(values.size() > 1 ? classes() : 1, 1), fallback};
  }

  static double variance_factor(const Options& options, Index n) {
    const double total = options.sample_weight.size() > 0 ? options.sample_weight.sum() : real(n);
    if (options.standardize == Standardize::none) return 0;
    if (options.standardize == Standardize::population) return 1;
    require(total < kInfinity, "the sum of sample_weight overflows; rescale it");
    if (options.standardize == Standardize::unit_norm) return total;
    require(total > 1,
            "standardize=\"sample\" needs weights (or rows) that sum to more than 1, not ", total);
    return total / (total - 1);
  }

  // Bad values show in the statistics, so X needs no pass of its own unless it has some.
  void check_columns() const {
    std::optional<Entry> first;
    std::optional<Index> overflowing;
    for (Index j = 0; j < x.cols; ++j) {
      const ColumnStats& column = design->stats[j];
      if (column.norm == 0 && column.offset != 0 && penalties.variance_factor > 0) {
        throw ColumnError("X has values whose squares underflow in column ", j, "; rescale it");
      }
      if (std::isfinite(column.norm)) continue;
      const std::optional<Entry> entry = x.first_non_finite(j);
      if (entry && (!first || entry->row < first->row)) first = entry;
      if (!entry && !overflowing) overflowing = j;
    }
    if (first) {
      throw ColumnError("X must be finite, but is " + text(first->value) + " at row " +
                            text(first->row) + ", column ",
                        first->column, "");
    }
    if (overflowing) {
      throw ColumnError("X has values whose squares overflow in column ", *overflowing,
                        "; rescale it");
    }
  }

  double total_weight_;
};

}  // namespace pcd::detail
