// Tries each l1_ratio, lowers the end of its grid while that helps, and picks the winner.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/selection/search.hpp"

namespace pcd::detail {

// Whether the best score is at the last lambda of a descending grid, and has not levelled off.
inline bool is_improving(const Trial& trial, Metric metric) {
  const Index last = trial.path.size() - 1;
  if (last == 0 || !trial.candidates[0].mean.array().isFinite().any()) return false;
  const Choice choice = choose(trial.candidates, metric);
  if (choice.index_min != last) return false;
  const Candidate& best = trial.candidates[choice.winner];
  const auto gain_since = [&](Index k) { return std::abs(best.mean[k] - best.mean[last]); };
  const double step = best.lambdas[last - 1] / best.lambdas[last] - 1;
  return gain_since(last - 1) >
         step * kLeastGain * (std::min)(gain_since(0), std::abs(best.mean[last]));
}

// Whether the ridge term is so heavy that the score has not yet begun to move.
inline bool is_overshrunk(const Trial& trial) {
  const Index last = trial.path.size() - 1;
  const Vector& mean = trial.candidates[0].mean;
  return trial.solver_options.l1_ratio < 1 && last > 0 && trial.path.n_nonzero[last] > 0 &&
         2 * trial.path.deviance_ratio[last] < 1 &&
         mean.maxCoeff() - mean.minCoeff() <= kScoreRounding * std::abs(mean[0]);
}

// An elastic net's grid starts in the units of y, but its ridge term has none. This is the factor
// that takes its end to where it would be for a y of unit variance.
inline double ridge_lowering(const Trial& trial) {
  const double l1_ratio = trial.solver_options.l1_ratio;
  if (l1_ratio == 0 || l1_ratio == 1) return 1;
  return (std::min)(1.0, (std::min)(1.0, l1_ratio / kRidgeL1Ratio) / trial.response_scale);
}

// Fills in the trials that it is given, each at its goal and lowering.
using RunTrials = std::function<void(const std::vector<Trial*>&)>;

inline std::vector<Trial> search_grids(const Search& search,
                                       const std::vector<SolverOptions>& solver_options,
                                       const RunTrials& run) {
  std::vector<Trial> trials;
  std::vector<Trial*> open;
  trials.reserve(solver_options.size());
  open.reserve(solver_options.size());
  for (const SolverOptions& solver_options : solver_options)
    open.push_back(&trials.emplace_back(Trial{solver_options}));
  run(open);
  if (search.lambdas || !search.lowers_grid) return trials;
  for (const double step : kLowerings) {
    const auto is_finished = [&](const Trial* trial) {
      return trial->path.stop_reason != StopReason::none ||
             !(is_improving(*trial, search.metric) || is_overshrunk(*trial));
    };
    open.erase(std::remove_if(open.begin(), open.end(), is_finished), open.end());
    if (open.empty()) break;
    for (Trial* trial : open) {
      *trial = {trial->solver_options, step * (std::min)(trial->lowering, ridge_lowering(*trial))};
    }
    run(open);
  }
  return trials;
}

// Takes the candidates out of the trials. Returns the winning trial, whose path is yet to be taken.
inline Trial& select(std::vector<Trial>& trials, Metric metric, Selection& result) {
  std::vector<bool> improves;
  const Index each = length(trials[0].candidates);
  for (Trial& trial : trials) {
    improves.push_back(is_improving(trial, metric));
    result.convergence += trial.convergence;
    for (Candidate& candidate : trial.candidates) result.candidates.push_back(std::move(candidate));
  }
  result.choice = choose(result.candidates, metric);
  result.is_improving = improves[result.choice.winner / each];
  return trials[result.choice.winner / each];
}

}  // namespace pcd::detail
