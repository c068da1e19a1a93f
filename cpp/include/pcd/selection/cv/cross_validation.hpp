// Cross-validation: the full data's paths and every fold's, side by side.
#pragma once

#include <algorithm>
#include <deque>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/matrix/partitioned.hpp"
#include "pcd/parallel/job_queue.hpp"
#include "pcd/selection/cv/fold_plan.hpp"
#include "pcd/selection/grid_search.hpp"
#include "pcd/selection/relax.hpp"

namespace pcd::detail {

class CrossValidation {
 public:
  CrossValidation(const Matrix& x, const MatrixXd& y, const Search& search, const Folds& folds,
                  const Options& options, Context& context)
      : x_(x),
        y_(y),
        search_(search),
        options_(options),
        context_(context),
        solver_options_(search.checked_solver_options(options)),
        scorer_(x, y, options, search),
        plan_(folds, scorer_, search.metric),
        n_lambdas_(length(solver_options_) * grid_size(search.lambdas, options)),
        jobs_(x.passes_are_parallel() ? 1 : options.n_threads.value_or(0), context) {
    if (search.relax) gammas_.assign(kGammas.begin(), kGammas.end());
    context.report(0, n_lambdas_ * (1 + length(plan_.used)));
    if (!record_of(options.family).is_least_squares() || !plan_.omissions.empty()) return;
    if (options.solver || !PartitionedMatrix::pays(x, length(folds))) return;
    if (const std::optional<Indices> owner = as_partition(folds, scorer_.weight())) {
      parts_.emplace(x, scorer_.squared(), *owner, length(folds), context);
    }
  }

  Selection run() && {
    std::vector<Trial> trials =
        search_grids(search_, solver_options_, [&](const Trials& open) { run(open); });
    Selection result;
    Trial& winner = select(trials, search_.metric, result);
    result.omissions = std::move(plan_.omissions);
    for (Omission& each : winner.separated_folds) result.omissions.push_back(std::move(each));
    result.is_pooled = plan_.is_pooled;
    const double gamma = result.candidates[result.choice.winner].gamma;
    if (gamma == 1) {
      result.path = std::move(winner.path);
      return result;
    }
    winner.refits.stop_reason = winner.path.stop_reason;
    result.convergence.add(winner.path);  // the result will show only the gaps of the refits
    result.path = relaxed_path(x_, y_, models_of(winner.path), std::move(winner.refits), gamma,
                               options_, context_);
    return result;
  }

 private:
  using Trials = std::vector<Trial*>;

  // Of one fold in one trial, besides its scores.
  struct Outcome {
    ConvergenceSummary convergence;
    Indices separating;           // at every lambda
    std::vector<MatrixXd> links;  // for each gamma, if they are to be pooled
  };

  void run(const Trials& trials) {
    is_published_ = false;
    outcomes_.assign(trials.size(), std::vector<Outcome>(plan_.folds.size()));
    jobs_.expect(length(trials) * grid_size(search_.lambdas, options_) * (1 + length(plan_.used)));
    jobs_.run(1 + length(plan_.used), [&](Index job, Context& context) {
      if (job == 0) return fit_all_rows(trials, context);
      fit_fold(plan_.used[job - 1], trials, context);
    });
    for (Index t = 0; t < length(trials); ++t) summarize(*trials[t], outcomes_[t]);
  }

  Problem make_problem(const Options& options, Context& context) const {
    return {parts_ ? *parts_ : x_, y_, options, access_for(n_lambdas_, options), context};
  }

  void fit_all_rows(const Trials& trials, Context& context) {
    const Problem problem = make_problem(options_, context);
    // The folds can start at once, unless the paths may end before their grids do.
    const bool may_stop = options_.max_nonzero || (problem.scaled_loss && !search_.lambdas);
    std::deque<PathSolver> solvers;
    const auto prepare = [&](const Trial& trial) -> const PathSolver& {
      return solvers.emplace_back(problem, search_.lambdas, trial.solver_options, options_, context,
                                  trial.lowering);
    };
    std::vector<Vector> grids(trials.size());
    for (Index t = 0; t < length(trials) && !may_stop; ++t) {
      grids[t] = search_.lambdas ? *search_.lambdas : prepare(*trials[t]).grid();
    }
    if (!may_stop) publish(trials, grids);
    for (Index t = 0; t < length(trials); ++t, solvers.pop_front()) {
      Trial& trial = *trials[t];
      if (solvers.empty()) prepare(trial);
      trial.path = std::move(solvers.front()).solve();
      trial.response_scale = problem.response_scale();
      require_solutions(trial.path);
      grids[t] = trial.path.lambdas;
    }
    if (may_stop) publish(trials, grids);
    for (Index t = 0; search_.relax && t < length(trials); ++t) {
      Trial& trial = *trials[t];
      trial.refits = refit(problem, models_of(trial.path), grids[t], trial.solver_options, context);
    }
  }

  void publish(const Trials& trials, const std::vector<Vector>& grids) {
    Index n_lambdas = 0;
    for (Index t = 0; t < length(trials); ++t) {
      const MatrixXd scores = MatrixXd::Zero(length(plan_.folds), grids[t].size());
      for (const double gamma : gammas_) {
        trials[t]->candidates.push_back(
            {trials[t]->solver_options.l1_ratio, gamma, grids[t], scores, {}, {}});
      }
      n_lambdas += grids[t].size();
    }
    jobs_.expect(n_lambdas * (1 + length(plan_.used)));
    jobs_.announce([&] { is_published_ = true; });
  }

  void fit_fold(Index fold, const Trials& trials, Context& context) {
    const Options options = plan_.training_options(fold, options_, scorer_);
    const Problem problem = make_problem(options, context);
    jobs_.wait_until([&] { return is_published_; });

    for (Index t = 0; t < length(trials); ++t) {
      const SolverOptions& solver_options = trials[t]->solver_options;
      std::vector<Candidate>& candidates = trials[t]->candidates;
      const Path path =
          PathSolver(problem, candidates[0].lambdas, solver_options, options, context).solve();
      const Models models = models_of(path);
      const Path refits =
          search_.relax ? refit(problem, models, path.lambdas, solver_options, context) : Path();
      Outcome& outcome = outcomes_[t][fold];
      outcome.convergence.add(path);
      outcome.convergence.add(refits, true);
      if (path.separated.all()) outcome.separating = path._diagnostics.separating;
      for (Candidate& candidate : candidates) {
        const Models blends =
            plan_.with_all_classes(fold, blend(models, refits, candidate.gamma), x_.cols);
        Vector scores = Vector::Zero(path.size());
        if (plan_.is_pooled) {
          outcome.links.push_back(scorer_.held_out_links(plan_.folds[fold], blends, context));
        } else {
          scores = test(fold, blends, context);
        }
        if (candidate.gamma < 1) rule_out(refits, scores);
        candidate.fold_scores.row(fold) = scores;
      }
    }
  }

  // Where a refit has no minimiser, a blend's score would only tell where the solver gave up.
  void rule_out(const Path& refits, Vector& scores) const {
    for (Index k = 0; k < scores.size(); ++k) {
      if (refits.separated[k]) scores[k] = worst_score(search_.metric);
    }
  }

  Vector test(Index fold, const Models& models, Context& context) const {
    if (parts_ && search_.metric != Metric::mae) {
      if (std::optional<Vector> errors = parts_->squared_errors(fold, models)) return *errors;
    }
    return scorer_.test(plan_.folds[fold], models, context);
  }

  // Where features separate a fold's training rows but not all the rows, some test row is against
  // them. Its loss has no limit, and would swamp the others, so that fold is left out if others
  // remain. Returns the folds that count.
  Indices leave_out_separated(Trial& trial, const std::vector<Outcome>& outcomes) const {
    const Indices shared =
        trial.path.separated.all() ? trial.path._diagnostics.separating : Indices();
    Indices kept;
    for (const Index fold : plan_.used) {
      const Indices& own = outcomes[fold].separating;
      if (std::includes(shared.begin(), shared.end(), own.begin(), own.end())) {
        kept.push_back(fold);
      } else {
        trial.separated_folds.push_back({fold, true, "", own});
      }
    }
    if (!kept.empty() && !plan_.is_pooled) return kept;  // in a ranking, one row counts for little
    trial.separated_folds.clear();
    return plan_.used;
  }

  void summarize(Trial& trial, const std::vector<Outcome>& outcomes) const {
    const Vector all_weights = scorer_.fold_weights(plan_.folds);
    Vector weights = Vector::Zero(all_weights.size());
    for (const Index fold : leave_out_separated(trial, outcomes)) {
      weights[fold] = all_weights[fold];
      trial.convergence += outcomes[fold].convergence;
    }
    for (Index c = 0; c < length(gammas_); ++c) {
      Candidate& candidate = trial.candidates[c];
      if (plan_.is_pooled) pool(candidate, c, outcomes);
      detail::summarize(candidate, plan_.is_pooled ? Vector::Ones(1) : weights);
      candidate.n_nonzero = trial.path.n_nonzero;
      if (candidate.gamma == 1) continue;
      rule_out(trial.refits, candidate.mean);
      candidate.n_nonzero =
          count_nonzero(blend(models_of(trial.path), trial.refits, candidate.gamma), x_.cols);
    }
  }

  // Until now the folds' scores are 0, but for those that were ruled out.
  void pool(Candidate& candidate, Index c, const std::vector<Outcome>& outcomes) const {
    const Indices rows = plan_.test_rows(plan_.used);
    MatrixXd links(length(rows), candidate.lambdas.size());
    Vector scores = Vector::Zero(links.cols());
    Index top = 0;
    for (const Index fold : plan_.used) {
      const MatrixXd& own = outcomes[fold].links[c];
      links.middleRows(std::exchange(top, top + own.rows()), own.rows()) = own;
      scores += candidate.fold_scores.row(fold);
    }
    candidate.fold_scores = (scores + scorer_.rank_pooled(rows, links)).transpose();
  }

  const Matrix& x_;
  const MatrixXd& y_;
  const Search& search_;
  const Options& options_;
  Context& context_;
  std::vector<SolverOptions> solver_options_;
  Scorer scorer_;
  FoldPlan plan_;
  Index n_lambdas_;  // over all the grids
  std::vector<double> gammas_{1};
  std::optional<PartitionedMatrix> parts_;
  JobQueue jobs_;

  bool is_published_ = false;                   // the trials have their candidates
  std::vector<std::vector<Outcome>> outcomes_;  // for each trial, for each fold
};

inline Selection cross_validate(const Matrix& x, const MatrixXd& y, const Search& search,
                                const Folds& folds, const Options& options, Context& context) {
  return CrossValidation(x, y, search, folds, options, context).run();
}

}  // namespace pcd::detail
