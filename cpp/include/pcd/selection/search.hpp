// What cross-validation and leave-one-out are asked, and what they answer.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "pcd/path/path.hpp"
#include "pcd/selection/scoring/scores.hpp"

namespace pcd::detail {

// What is to be compared, and how.
struct Search {
  std::optional<Vector> lambdas;  // by default, a grid for each l1_ratio
  Vector l1_ratios;
  Metric metric = Metric::deviance;
  bool relax = false;
  bool lowers_grid = false;                // whether the end of an automatic grid may be lowered
  std::vector<std::string> class_names{};  // for messages; by default, the labels

  std::vector<SolverOptions> checked_solver_options(const Options& options) const {
    validate(lambdas);
    require(l1_ratios.size() > 0, "l1_ratio is empty");
    std::vector<SolverOptions> solver_options;
    for (const double l1_ratio : l1_ratios)
      solver_options.push_back(make_solver_options(l1_ratio, options));
    return solver_options;
  }
};

// The solutions behind the scores that did not converge.
struct ConvergenceSummary {
  Index count = 0;
  double gap = 0;  // the worst, and its lambda
  double lambda = 0;
  Index separated = 0;           // others, which have no minimiser
  std::set<Index> separating{};  // the features that are to blame

  void operator+=(const ConvergenceSummary& other) {
    if (other.count > 0 && (count == 0 || other.gap > gap)) {
      gap = other.gap;
      lambda = other.lambda;
    }
    count += other.count;
    separated += other.separated;
    separating.insert(other.separating.begin(), other.separating.end());
  }

  // A refit that has no minimiser is not scored.
  void add(const Path& path, bool is_refit = false) {
    const Indices& features = path._diagnostics.separating;
    if (!is_refit) separating.insert(features.begin(), features.end());
    for (Index k = 0; k < path.size(); ++k) {
      if (path.separated[k]) {
        separated += is_refit ? 0 : 1;
      } else if (!path.converged[k]) {
        *this += ConvergenceSummary{1, path.gap[k], path.lambdas[k]};
      }
    }
  }
};

// A fold of which some or all test rows count for nothing.
struct Omission {
  Index fold;
  bool is_whole;
  std::string lack;      // what it has none of, such as "test row with an event"
  Indices separating{};  // or else the features that separate its training rows
};

// The scores of one l1_ratio, on one grid.
struct Trial {
  SolverOptions solver_options;
  double lowering = 1;  // see make_grid
  double response_scale = 1;
  Path path{};  // on the full data
  Path refits{};
  std::vector<Candidate> candidates{};  // for each gamma
  ConvergenceSummary convergence{};
  std::vector<Omission> separated_folds{};
};

struct Selection {
  std::vector<Candidate> candidates;
  Choice choice;
  Path path;  // the winner's, on the full data
  ConvergenceSummary convergence;
  std::vector<Omission> omissions;
  bool is_pooled = false;     // the held-out predictions of all the folds were scored as one
  bool is_improving = false;  // the winner's score, at the end of its grid
};

inline void require_solutions(const Path& path) {
  require(path.size() > 0,
          "max_nonzero leaves no lambda to choose from at l1_ratio=", path.l1_ratio);
}

}  // namespace pcd::detail
