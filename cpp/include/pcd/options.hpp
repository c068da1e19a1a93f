// The options of every fitting function.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <utility>
#include <variant>

#include "pcd/base/types.hpp"

namespace pcd {

// In the order of the table in loss/families.hpp.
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

// How the partial likelihood treats events at the same time.
enum class Ties : std::uint8_t { efron, breslow };

// Plain coordinate descent, for teaching and comparison.
struct CoordinateDescent {
  enum class Order : std::uint8_t {
    cyclic,
    shuffle,  // a new permutation each sweep
    random,   // drawn with replacement
  };
  enum class Stop : std::uint8_t {
    gap,
    change,  // when the Euclidean norm of a sweep's change in s_j b_j is below tol
  };

  Order order = Order::cyclic;
  Stop stop = Stop::gap;
  std::uint64_t seed = 0;
  bool trace = false;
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

// The lambdas of a path: in any order, or std::nullopt for a log-spaced grid from lambda_max down.
using Lambdas = std::optional<Eigen::VectorXd>;

// What cross-validation scores. Higher is better for auc and concordance, and otherwise lower.
enum class Metric : std::uint8_t { deviance, mse, mae, auc, error, concordance };

// Approximate leave-one-out, from the one fit to all the rows.
struct Alo {};

struct CVOptions : Options {
  CVOptions() = default;
  CVOptions(Options options) : Options(std::move(options)) {}

  // A number of folds, a fold label for each row, or Alo{}.
  std::variant<Index, Eigen::VectorXd, Alo> cv = Index{10};
  Eigen::VectorXd groups;  // n labels; a number of folds keeps the rows of each group together
  std::uint64_t seed = 0;  // of the shuffle for a number of folds
  Metric metric = Metric::deviance;
  bool relax = false;  // also try blends with the unpenalised refit on each support
};
}  // namespace pcd
