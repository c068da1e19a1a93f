// The options of every fitting function.
#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <optional>

#include "pcd/base/errors.hpp"
#include "pcd/loss/risk_sets.hpp"
#include "pcd/solver/coordinate_descent_solver.hpp"

namespace pcd {

enum class Family : std::uint8_t {
  gaussian,
  binomial,     // y has two distinct values; the model is for the larger
  poisson,      // y >= 0
  multinomial,  // y has a distinct value for each class
  cox,          // y has two columns: time, then event (0 or 1)
};

// Sets s_j, the scale on which a coefficient is penalised. With SS the column's weighted sum of
// squares about its mean and W the sum of the weights, s_j^2 is:
enum class Standardize : std::uint8_t {
  none,        // 1
  population,  // SS / W, as in glmnet
  sample,      // SS / (W - 1)
  unit_norm,   // SS
};

// An empty vector means the default. Set the members by name: later releases will add more.
struct Options {
  Family family = Family::gaussian;
  bool fit_intercept = true;  // Cox ignores it
  Standardize standardize = Standardize::none;
  Eigen::VectorXd sample_weight;   // n entries
  Eigen::VectorXd offset;          // n entries; multinomial: n for each class in turn
  Eigen::VectorXd penalty_factor;  // p entries; 0 leaves a column unpenalised, infinity excludes it
  Eigen::VectorXd lower;           // p entries, or one for all; at most 0
  Eigen::VectorXd upper;           // the same; at least 0
  Eigen::VectorXd start;           // p coefficients to start from; multinomial: p for each class

  // For Cox.
  std::optional<Ties> ties;  // by default Efron
  Eigen::VectorXd strata;    // n labels

  double tol = 1e-6;                        // on the gap
  Index max_iter = 100'000;                 // for each lambda
  std::optional<CoordinateDescent> solver;  // in place of the fast solver
  std::optional<Index> n_threads;           // by default OMP_NUM_THREADS, else the usable cores

  // Called on the calling thread as lambdas are finished, and about every 0.1 s between. To
  // interrupt the fit, throw: the exception reaches the caller.
  std::function<void(Index done, Index total)> progress;

  // For paths.
  Index n_lambdas = 100;
  std::optional<double> lambda_min_ratio;  // by default 0.01 if n < p, else 1e-4
  std::optional<Index> max_nonzero;        // end before the first solution with more
};

namespace detail {

inline constexpr Index kMostLambdas = 1'000'000;

// `place` is what the vector has one entry for.
template <class IsValid>
void require_each(const Vector& values, const char* name, const char* rule, const char* place,
                  const IsValid& is_valid) {
  for (Index i = 0; i < values.size(); ++i) {
    require(is_valid(values[i]), name, " must be ", rule, ", but is ", values[i], " at ", place,
            " ", i);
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
  if (options.family == Family::multinomial) {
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

  require(options.family == Family::cox || (!options.ties && options.strata.size() == 0),
          options.ties ? "ties" : "strata", " is only for family=\"cox\"");
  require(options.family == Family::gaussian || !options.solver,
          "plain coordinate descent is only for family=\"gaussian\"; leave out solver");
  require(options.tol > 0 && options.tol < kInfinity, "tol must be finite and > 0, but is ",
          options.tol);
  require(options.max_iter >= 1, "max_iter must be >= 1, but is ", options.max_iter);
  const Index n_threads = options.n_threads.value_or(1);
  require(n_threads >= 1, "n_threads must be >= 1, but is ", n_threads);
  require(options.n_lambdas >= 1 && options.n_lambdas <= kMostLambdas,
          "n_lambdas must be from 1 to the limit of ", kMostLambdas, ", but is ",
          options.n_lambdas);
  const double ratio = options.lambda_min_ratio.value_or(0.5);
  require(ratio > 0 && ratio <= 1, "lambda_min_ratio must be in (0, 1], but is ", ratio);
  const Index max_nonzero = options.max_nonzero.value_or(0);
  require(max_nonzero >= 0, "max_nonzero must be >= 0, but is ", max_nonzero);
}

}  // namespace detail
}  // namespace pcd
