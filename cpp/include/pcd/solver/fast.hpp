// The fast solver: choose a pool, solve a batch of lambdas on it, check them all in one pass.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/matrix/gram_columns.hpp"
#include "pcd/solver/pool_solver.hpp"
#include "pcd/solver/screen.hpp"

namespace pcd::detail {

// Takes each solution in turn, and returns whether to go on.
using Sink = std::function<bool(const Solution&)>;

class FastSolver {
 public:
  FastSolver(const Design& design, const Penalties& penalties, const Goal& goal, Runtime& runtime)
      : design_(design), penalties_(penalties), goal_(goal), runtime_(runtime) {
    parts_ = std::make_unique<Parts>(*this, design.gram.size() > 0);
  }

  // Fits the unpenalised columns, and returns the least L1 strength that keeps the others at zero.
  // Call it first, or not at all.
  double largest_pull() {
    if (parts_->pool.members.empty()) return parts_->screen.first_pull();
    Goal thorough = goal_;
    thorough.tol = 1e-14;  // an error in the gradients is the square root of one in the objective
    thorough.max_iter = 1000;
    PoolSolver unpenalized(parts_->pool, thorough, parts_->resolution);
    unpenalized.resume(0, {});
    const std::vector<Solution> batch{unpenalized.solve(0, 0)};
    if (parts_->is_gram && !can_trust_gram(batch[0])) {
      parts_ = std::make_unique<Parts>(*this, false);
      return largest_pull();
    }
    Pool& pool = parts_->pool;
    for (const Index slot : pool.members) pool[slot].is_factored = false;
    if (!parts_->is_gram) parts_->screen.look();
    refill();
    double largest = 0;
    for (const Index slot : pool.members) {
      const double gradient = std::abs(pool[slot].gradient) > 64 * pool.noise() ? pool[slot].gradient : 0;
      largest = (std::max)(largest, parts_->screen.pull(pool[slot].column, gradient));
    }
    if (parts_->screen.is_complete() || largest == 0) return largest;
    return (std::max)(largest, parts_->screen.check(batch, Vector::Constant(1, largest), pool.residual,
                                                    [](double /*pull*/) { return false; })[0]);
  }

  void start_from(const Coefficients& start) {
    parts_->pool.assign(start);
    latest_ = earlier_ = {};
    parts_->is_ready = false;
    if (!parts_->is_gram && !parts_->screen.is_complete()) parts_->screen.look();
  }

  // Solves at each lambda in turn, fastest if they descend. No batch goes on past a solution with
  // more than `most_nonzero` coefficients.
  void solve(const std::vector<double>& lambdas, Index most_nonzero, const Sink& sink) {
    Index spent = 0;  // iterations, on the first lambda that is not yet accepted
    for (Index next = 0; next < length(lambdas);) {
      refill();
      std::vector<Solution> batch;
      do {
        batch.push_back(parts_->solver.solve(lambdas[next + length(batch)], std::exchange(spent, 0)));
      } while (next + length(batch) < length(lambdas) && lambdas[next + length(batch)] > 0 &&
               may_extend(batch, most_nonzero));
      const Index accepted = count_valid(batch);
      for (Index k = 0; k < accepted; ++k) {
        if (!sink(batch[k])) return;
        if (batch[k].lambda != latest_.lambda) earlier_ = std::move(latest_);
        latest_ = std::move(batch[k]);
      }
      next += accepted;
      appetite_ = accepted == 0 ? 2 * appetite_ : (std::max)(1.0, appetite_ / 2);
      if (accepted < length(batch)) {
        runtime_.counts.rollbacks += length(batch) - accepted;
        spent = batch[accepted].iterations;
        go_back_to(batch[accepted], accepted + 1 < length(batch));
      }
    }
  }

  Solution solve(double lambda) {
    solve({lambda}, penalties_.size(), [](const Solution& /*solution*/) { return true; });
    return latest_;
  }

 private:
  static constexpr Index kLargestBatch = 32;

  struct Parts {
    Parts(const FastSolver& owner, bool uses_gram)
        : is_gram(uses_gram),
          resolution(is_gram ? 1e-6 : 1e-11),
          pool(is_gram ? std::make_unique<GramColumns>(owner.design_.gram, owner.runtime_)
                       : owner.design_.columns(),
               owner.penalties_, owner.runtime_),
          screen(owner.design_, owner.penalties_, pool),
          solver(pool, owner.goal_, resolution) {
      Indices unpenalized;
      for (Index j = 0; j < owner.penalties_.factor.values.size(); ++j) {
        if (owner.penalties_.factor[j] == 0 && owner.penalties_.is_usable(j)) unpenalized.push_back(j);
      }
      pool.admit(unpenalized);
    }

    bool is_gram;
    double resolution;
    Pool pool;
    Screen screen;
    PoolSolver solver;
    bool is_ready = false;  // the pool is complete, and its gradients are up to date
  };

  void refill() {
    if (parts_->is_ready) return;
    if (parts_->is_gram || goal_.l1_ratio == 0) {
      parts_->screen.admit_all();
    } else {
      parts_->screen.refill(appetite_);
    }
    if (redone_) {
      parts_->solver.resume(*std::exchange(redone_, std::nullopt), latest_);
    } else {
      parts_->solver.resume(latest_.residual.size() > 0 ? latest_.lambda : kInfinity, earlier_);
    }
    parts_->is_ready = parts_->screen.is_complete();
  }

  bool may_extend(const std::vector<Solution>& batch, Index most_nonzero) const {
    const Solution& last = batch.back();
    return !parts_->screen.is_complete() && length(batch) < kLargestBatch && last.converged &&
           last.lambda > 0 && length(last.coefficients.columns) <= most_nonzero &&
           !parts_->screen.is_running_out();
  }

  // Extends the certificates from the pool to all columns, and counts the leading solutions that
  // need no more work.
  Index count_valid(std::vector<Solution>& batch) {
    if (parts_->is_gram) return can_trust_gram(batch[0]) ? 1 : 0;
    if (parts_->screen.is_complete()) return length(batch);
    Vector strengths(length(batch));
    for (Index k = 0; k < length(batch); ++k) strengths[k] = goal_.strength(batch[k].lambda).l1;
    const auto extended = [&](Index k, double pull) {
      Certificate certificate = batch[k].certificate;
      if (pull > 0) certificate.shrink_dual(strengths[k] / pull);
      return certificate;
    };
    const auto needs_work = [&](Index k, double pull) {
      return pull > 0 && batch[k].iterations < goal_.max_iter && extended(k, pull).gap() > goal_.tol;
    };
    const Vector pulls = parts_->screen.check(batch, strengths, forecast(batch),
                                              [&](double pull) { return needs_work(0, pull); });
    for (Index k = 0; k < length(batch); ++k) {
      if (needs_work(k, pulls[k])) return k;
      batch[k].certificate = extended(k, pulls[k]);
      batch[k].converged = batch[k].certificate.gap() <= goal_.tol;
    }
    return length(batch);
  }

  // The residual a little further on, as the batch's trend in residual / lambda has it.
  Vector forecast(const std::vector<Solution>& batch) const {
    const Solution& last = batch.back();
    const Solution& middle = batch[(length(batch) - 1) / 2];
    if (&last == &middle) return last.residual;
    return last.residual + 0.5 * (last.residual - last.lambda / middle.lambda * middle.residual);
  }

  // Rounding errors in the Gram matrix move the objective by about epsilon |b|^2.
  bool can_trust_gram(const Solution& solution) const {
    double squares = square(parts_->pool.response_norm());
    for (const double value : solution.coefficients.values) squares += square(value);
    return (solution.converged || solution.iterations >= goal_.max_iter) &&
           kEpsilon * squares <= 0.1 * goal_.tol * solution.certificate.scale();
  }

  void go_back_to(const Solution& solution, bool has_moved_on) {
    if (parts_->is_gram) {
      parts_ = std::make_unique<Parts>(*this, false);
      return start_from(solution.coefficients);
    }
    if (has_moved_on) parts_->pool.assign(solution.coefficients);
    redone_ = solution.lambda;
  }

  const Design& design_;
  const Penalties& penalties_;
  Goal goal_;
  Runtime& runtime_;
  std::unique_ptr<Parts> parts_;
  Solution latest_;  // the last two that were accepted
  Solution earlier_;
  std::optional<double> redone_;  // the lambda whose failed solution the pool is at
  double appetite_ = 1;
};

}  // namespace pcd::detail
