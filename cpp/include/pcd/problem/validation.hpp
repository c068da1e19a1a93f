// Refuses bad data and options, and names the cause.
#pragma once

#include <algorithm>
#include <cmath>

#include "pcd/base/tolerances.hpp"
#include "pcd/loss/families.hpp"
#include "pcd/matrix/matrix.hpp"

namespace pcd::detail {

// `place` is what the vector has one entry for.
template <class IsValid>
void require_each(const Vector& values, const char* name, const char* rule, const char* place,
                  const IsValid& is_valid) {
  for (Index i = 0; i < values.size(); ++i) {
    if (is_valid(values[i])) continue;
    const Index count = std::count_if(values.data() + i, values.data() + values.size(),
                                      [&](double value) { return !is_valid(value); });
    require(false, name, " must be ", rule, ", but is ", values[i], " at ", place, " ", i,
            count > 1 ? ", the first of " + text(count) + " such entries" : "");
  }
}

inline void require_length(const Vector& values, const char* name, Index size, const Matrix& x) {
  require(values.size() == size, name, " has shape (", values.size(), ",), but X has shape (",
          x.rows, ", ", x.cols, ")");
}

inline bool is_finite(double value) { return std::isfinite(value); }
inline bool is_size(double value) { return value >= 0 && value < kInfinity; }

inline void validate(const Options& options, const Matrix& x) {
  const auto check = [&](const Vector& values, const char* name, bool by_row, const char* rule,
                         bool (*is_valid)(double)) {
    if (values.size() > 0) require_length(values, name, by_row ? x.rows : x.cols, x);
    require_each(values, name, rule, by_row ? "row" : "column", is_valid);
  };
  check(options.sample_weight, "sample_weight", true, "finite and >= 0", is_size);
  check(options.strata, "strata", true, "finite", is_finite);
  const FamilyRecord& family = record_of(options.family);
  if (family.has_class_axis()) {
    for (Index row = 0; row < x.rows; ++row) {
      for (Index i = row; i < options.offset.size(); i += x.rows) {
        require(is_finite(options.offset[i]), "offset must be finite, but is ", options.offset[i],
                " at row ", row, ", column ", i / x.rows);
      }
    }
    require_each(options.start, "start", "finite", "index", is_finite);
  } else {
    check(options.offset, "offset", true, "finite", is_finite);
    check(options.start, "start", false, "finite", is_finite);
  }
  check(options.penalty_factor, "penalty_factor", false, ">= 0", [](double v) { return v >= 0; });
  if (options.lower.size() > 1) require_length(options.lower, "the lower of bounds", x.cols, x);
  if (options.upper.size() > 1) require_length(options.upper, "the upper of bounds", x.cols, x);
  require_each(options.lower, "bounds must include 0: lower", "<= 0", "column",
               [](double v) { return v <= 0; });
  require_each(options.upper, "bounds must include 0: upper", ">= 0", "column",
               [](double v) { return v >= 0; });

  require(family.is_survival() || (!options.ties && options.strata.size() == 0),
          options.ties ? "ties" : "strata", " is only for family=\"cox\"");
  require(family.is_least_squares() || !options.solver,
          "plain coordinate descent is only for family=\"gaussian\"; leave out solver");
  require(options.tol > 0 && options.tol < kInfinity, "tol must be finite and > 0, but is ",
          options.tol);
  require(options.max_iter >= 1, "max_iter must be >= 1, but is ", options.max_iter);
  const Index n_threads = options.n_threads.value_or(1);
  require(n_threads >= 1, "n_threads must be >= 1, but is ", n_threads);
  require(options.n_lambdas >= 1 && options.n_lambdas <= kMostLambdas,
          "n_lambdas must be from 1 to the limit of ", kMostLambdas, ", but is ",
          options.n_lambdas);
  const double ratio = options.lambda_min_ratio.value_or(1);
  require(ratio > 0 && ratio <= 1, "lambda_min_ratio must be in (0, 1], but is ", ratio);
  const Index max_nonzero = options.max_nonzero.value_or(0);
  require(max_nonzero >= 0, "max_nonzero must be >= 0, but is ", max_nonzero);
}

// All that can be checked before the classes are known.
inline void validate(const Matrix& x, const MatrixXd& y, const Options& options) {
  if (const FamilyRecord& family = record_of(options.family); family.is_survival()) {
    require(y.rows() == x.rows && y.cols() == 2, "y has shape (", y.rows(), ", ", y.cols(),
            "), but family=\"", family.name, "\" needs (", x.rows,
            ", 2): time, then event; X has shape (", x.rows, ", ", x.cols, ")");
  } else {
    require(y.cols() == 1, "y must have one column, but has shape (", y.rows(), ", ", y.cols(),
            ")");
    require_length(y.col(0), "y", x.rows, x);
  }
  for (Index c = 0; c < y.cols(); ++c) require_each(y.col(c), "y", "finite", "row", is_finite);
  validate(options, x);
  const Vector& weight = options.sample_weight;
  require(weight.size() == 0 || weight.maxCoeff() > 0,
          "sample_weight must be > 0 for some row, but is all zero");
}

inline void validate(const std::optional<Vector>& lambdas) {
  if (!lambdas) return;
  require(lambdas->size() >= 1 && lambdas->size() <= kMostLambdas, "lambdas must have from 1 to ",
          "the limit of ", kMostLambdas, " entries, but has ", lambdas->size());
  require_each(*lambdas, "lambdas", "finite and >= 0", "index", is_size);
}

// For the options that have entries for each class.
inline void validate(const Options& options, const Matrix& x, Index classes) {
  const Index offsets = options.offset.size();
  const Index starts = options.start.size();
  require(offsets == 0 || offsets == classes * x.rows, "offset has ", offsets,
          " entries, but needs shape (", x.rows, ", ", classes, "): a column for each class");
  require(starts == 0 || starts == classes * x.cols, "start has ", starts,
          " entries, but needs shape (", classes, ", ", x.cols, "): a row for each class");
}

}  // namespace pcd::detail
