// Textbook coordinate descent: every coordinate, every sweep.
#pragma once

#include <cmath>
#include <functional>
#include <optional>
#include <utility>

#include "pcd/base/random.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/options.hpp"
#include "pcd/solver/coordinate_descent.hpp"
#include "pcd/solver/lasso/certificate.hpp"
#include "pcd/solver/screening/working_set_solver.hpp"

namespace pcd::detail {

class CoordinateDescentSolver {
 public:
  // Told of each update: the column, its new coefficient and the objective.
  using Observer = std::function<void(Index, double, double)>;

  CoordinateDescentSolver(const Design& design, const Penalties& penalties,
                          const SolverOptions& solver_options, const CoordinateDescent& settings,
                          const Coefficients& start, Context& context)
      : design_(design),
        penalties_(penalties),
        solver_options_(solver_options),
        settings_(settings),
        set_(design.columns(), penalties, context),
        order_(first_indices(penalties.size())),
        random_(settings.seed) {
    Indices usable;
    for (const Index j : order_) {
      if (!penalties.is_usable(j)) continue;
      usable.push_back(j);
      has_unpenalized_ = has_unpenalized_ || penalties.factor[j] == 0;
    }
    set_.admit(usable);
    set_.assign(start);
  }

  Solution solve(double lambda, const Observer& observer) {
    set_.strength = Lambda::of(lambda, solver_options_.l1_ratio);
    const std::optional<double> least = lower_bound(lambda);
    const bool stops_on_gap = settings_.stop == CoordinateDescent::Stop::gap;
    Index sweeps = 0;
    Certificate certificate;
    bool converged = false;
    while (!converged && sweeps < solver_options_.max_iter) {
      const double change = sweep_in_order(observer);
      ++sweeps;
      if (stops_on_gap) certificate = assess(least);
      converged =
          stops_on_gap ? certificate.gap() <= solver_options_.tol : change < solver_options_.tol;
      if (change == 0 && settings_.order != CoordinateDescent::Order::random) break;
    }
    if (!stops_on_gap) certificate = assess(least);
    return {lambda, set_.coefficients(), certificate, sweeps, converged, {}};
  }

 private:
  // With unpenalised directions the residual is no dual point until they are solved exactly, which
  // descent never quite does. The fast solver's certificate then supplies the bound.
  std::optional<double> lower_bound(double lambda) {
    if (lambda > 0 && !has_unpenalized_) return std::nullopt;
    if (!reference_) {
      reference_.emplace(
          design_, penalties_,
          SolverOptions{solver_options_.l1_ratio, solver_options_.tol / kReferenceTolDivisor,
                        kMostReferenceRounds},
          set_.context());
    }
    const Certificate best = reference_->solve(lambda).certificate;
    return best.lower_bound();
  }

  Certificate assess(const std::optional<double>& least) {
    if (square(set_.drift()) > kEpsilon * evaluate(set_).scale()) set_.recompute_residual();
    set_.update_correlations();
    Certificate certificate = certify(set_);
    if (least) certificate.excess = (std::min)(certificate.excess, certificate.objective - *least);
    return certificate;
  }

  void reorder() {
    if (settings_.order == CoordinateDescent::Order::shuffle) {
      random_.shuffle(order_);
    } else if (settings_.order == CoordinateDescent::Order::random) {
      for (Index& j : order_) j = random_.below(length(order_));
    }
  }

  // Returns the norm of the change in s_j b_j.
  double sweep_in_order(const Observer& observer) {
    reorder();
    set_.active = set_.members;
    double objective = observer ? evaluate(set_).objective : 0;
    Vector changes = Vector::Zero(length(order_));
    const Index poll_every = 1 + kWorkPerPoll / set_.residual.size();
    Index until_poll = 1;
    for (const Index j : order_) {
      double coef = 0;
      if (set_.holds(j)) {
        const Index slot = set_.slot_of(j);
        const double correlation = set_.columns().dot(slot, set_.residual);
        const double change = update_coordinate(set_, slot, correlation);
        coef = set_[slot].coef;
        if (change != 0) {
          const Penalty penalty = set_.penalty(slot);
          objective += change * (change / 2 - correlation) + penalty.value(coef) -
                       penalty.value(coef - change);
          changes[j] += change * penalties_.scale(j);
        }
      }
      if (observer) observer(j, coef, (std::max)(objective, 0.0));
      if (--until_poll == 0) {
        set_.context().poll();
        until_poll = poll_every;
      }
    }
    ++set_.context().counts.sweeps;
    return changes.norm();
  }

  const Design& design_;
  const Penalties& penalties_;
  SolverOptions solver_options_;
  CoordinateDescent settings_;
  WorkingSet set_;
  Indices order_;
  Random random_;
  bool has_unpenalized_ = false;
  std::optional<WorkingSetSolver> reference_;
};

}  // namespace pcd::detail
