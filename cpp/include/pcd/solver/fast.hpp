// The fast solver: choose a pool, solve a batch of lambdas on it, check them all in one pass.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "pcd/matrix/gram_columns.hpp"
#include "pcd/solver/proximal_newton.hpp"
#include "pcd/solver/screen.hpp"
#include "pcd/solver/solver.hpp"

namespace pcd::detail {

class FastSolver final : public Solver {
 public:
  // `likelihood` is null for least squares.
  FastSolver(const Design& design, const Penalties& penalties, const Goal& goal, Runtime& runtime,
             Likelihood* likelihood = nullptr)
      : design_(design),
        penalties_(penalties),
        goal_(goal),
        runtime_(runtime),
        likelihood_(likelihood) {
    rebuild(design.gram.size() > 0);
    // If the unpenalised columns have no minimiser of their own, then no lambda has one.
    if (likelihood != nullptr && !pool_->members.empty())
      separating_ = fit_unpenalized().separating;
  }

  double largest_pull() override {
    if (pool_->members.empty()) return screen_->first_pull();
    const Solution null = fit_unpenalized();
    if (is_gram_ && !can_trust_gram(null)) {
      rebuild(false);
      return largest_pull();
    }
    if (!is_gram_) screen_->look(null.residual);
    refill(kInfinity, {});
    double largest = 0;
    for (const Index slot : pool_->members) {
      const Variable& v = (*pool_)[slot];
      // Data that is dependent but for its own rounding leaves gradients of this size.
      if (std::abs(v.gradient) <= 1e-13 * pool_->response_norm()) continue;
      largest = (std::max)(largest, screen_->pull(v.column, v.gradient));
    }
    std::vector<Screen::Claim> claims{{&null.residual, largest, kInfinity}};
    if (!screen_->is_complete() && largest > 0) screen_->check(claims, null.residual);
    is_ready_ = screen_->is_complete();
    return top_ = (std::max)(largest, claims[0].pull);
  }

  void start_from(const Coefficients& start) override {
    pool_->assign(start);
    latest_ = earlier_ = {};
    top_ = 0;
    is_ready_ = false;
    if (!is_gram_ && !screen_->is_complete()) screen_->look(solver_->dual());
  }

  void solve(const std::vector<double>& lambdas, Index most_nonzero, const Sink& sink) override {
    Index spent = 0;  // rounds, on the first lambda that is not yet accepted
    bool is_retrying = false;
    for (Index next = 0; next < length(lambdas);) {
      if (!is_retrying) spent = approach(lambdas[next]);
      refill(latest_lambda(), earlier_);
      std::vector<Solution> batch =
          solve_batch(lambdas, next, std::exchange(spent, 0), most_nonzero);
      const Index accepted = count_valid(batch);
      for (Index k = 0; k < accepted; ++k) {
        if (!batch[k].is_separated()) batch[k].separating = separating_;
        if (goal_.knows_null) replace_if_worse_than_null(batch[k]);
        if (!sink(batch[k])) return;
        remember(std::move(batch[k]));
      }
      next += accepted;
      appetite_ = accepted == 0 ? 2 * appetite_ : (std::max)(1.0, appetite_ / 2);
      is_retrying = accepted < length(batch);
      if (is_retrying) {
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
  static constexpr double kLongStep = 0.5;  // as a ratio of lambdas
  static constexpr double kLoosestGramError = 1e-6;
  static constexpr double kObjectiveRounding = 1e-11;  // what any certificate leaves out,
  static constexpr double kNullRounding = 1e-13;       // as shares of these two objectives

  // Starts afresh, on the Gram matrix or on X itself.
  void rebuild(bool uses_gram) {
    is_gram_ = uses_gram;
    is_ready_ = false;
    std::unique_ptr<Columns> columns =
        is_gram_ ? std::make_unique<GramColumns>(design_.gram, runtime_) : design_.columns();
    if (likelihood_ == nullptr) {
      pool_ = std::make_unique<Pool>(std::move(columns), penalties_, runtime_);
      solver_ = std::make_unique<PoolSolver>(
          *pool_, goal_.l1_ratio, is_gram_ ? Newton::kGramResolution : Newton::kFinestResolution);
    } else {
      auto curved = std::make_unique<CurvedColumns>(std::move(columns), *likelihood_);
      CurvedColumns& model = *curved;
      pool_ = std::make_unique<Pool>(std::move(curved), penalties_, runtime_);
      solver_ = std::make_unique<ProximalNewton>(*pool_, model, *likelihood_, goal_.l1_ratio);
    }
    screen_ = std::make_unique<Screen>(design_, penalties_, *pool_);

    Indices unpenalized;
    for (Index j = 0; j < penalties_.factor.values.size(); ++j) {
      if (penalties_.factor[j] == 0 && penalties_.is_usable(j)) unpenalized.push_back(j);
    }
    pool_->admit(unpenalized);
    top_ = screen_->first_pull();
  }

  Solution fit_unpenalized() {
    solver_->resume(0, {});
    // An error in the gradients is the square root of one in the objective.
    return solver_->solve(0, 1e-14, 1000);
  }

  double latest_lambda() const { return latest_.residual.size() > 0 ? latest_.lambda : kInfinity; }

  void remember(Solution solution) {
    if (solution.lambda != latest_.lambda) earlier_ = std::move(latest_);
    latest_ = std::move(solution);
  }

  // Chooses the pool anew, unless the last choice still stands. See PoolSolver::resume.
  void refill(double lambda, const Solution& earlier, Index extra = 0) {
    if (std::exchange(is_ready_, true)) return;
    if (is_gram_ || goal_.l1_ratio == 0) {
      screen_->admit_all();
    } else {
      // An iterative solver pays dearly for a column that arrives late.
      screen_->refill(solver_->is_sweeping() ? 2.5 * appetite_ : appetite_, extra);
    }
    solver_->resume(lambda, earlier);
  }

  // A long step down lets in crowds of columns that then leave again. This takes it in short ones,
  // roughly and unchecked, and returns the rounds spent.
  Index approach(double target) {
    if (goal_.l1_ratio == 0) return 0;
    const double from = latest_lambda() < kInfinity ? latest_.lambda : top_ / goal_.l1_ratio;
    if (target >= kLongStep * from) return 0;
    // Sweeps take a crowd in their stride, as long as it is well short of the number of rows.
    const Index crowd = pool_->columns().is_sparse() ? screen_->crowd(target * goal_.l1_ratio) : 0;
    if (real(crowd) > runtime_.tuning.small_crowd && 2 * crowd < pool_->residual.size()) {
      ++runtime_.counts.crowd_steps;
      is_ready_ = false;
      refill(latest_lambda(), earlier_, crowd);
      return 0;
    }
    const double ratio = (std::max)(target / from, 1e-4);
    const auto steps = static_cast<Index>(std::ceil(std::log(ratio) / std::log(0.65)));
    Index spent = 0;
    for (Index step = 1; step < steps && 2 * (spent + 2) <= goal_.max_iter; ++step) {
      refill(latest_lambda(), earlier_);
      remember(solver_->solve(from * std::pow(ratio, real(step) / real(steps)), 1e-2, 2));
      spent += latest_.iterations;
      ++runtime_.counts.short_steps;
      if (screen_->is_complete() || (step != 2 && !screen_->is_running_out())) continue;
      screen_->look(earlier_.residual.size() > 0 ? forecast(earlier_, latest_) : latest_.residual);
      is_ready_ = false;
    }
    return spent;
  }

  // From lambdas[first] on, which has had `spent` rounds already.
  std::vector<Solution> solve_batch(const std::vector<double>& lambdas, Index first, Index spent,
                                    Index most_nonzero) {
    const Index admissions = pool_->admissions();
    std::vector<Solution> batch;
    Index next = first;
    do {
      solver_->look_ahead(&lambdas[next], length(lambdas) - next, goal_.tol);
      Index rounds = goal_.max_iter - spent;
      if (is_gram_)
        rounds = (std::min)(rounds, static_cast<Index>(runtime_.tuning.most_gram_rounds));
      if (!separating_.empty()) rounds = (std::min)(rounds, ProximalNewton::kMostRoundsIfSeparated);
      batch.push_back(solver_->solve(lambdas[next], goal_.tol, rounds));
      batch.back().iterations += std::exchange(spent, 0);
    } while (++next < length(lambdas) && may_extend(batch, lambdas[next], most_nonzero));
    // A latecomer would be checked against the earlier solutions neither here nor by the screen.
    if (pool_->admissions() != admissions) throw std::logic_error("pcd's pool grew within a batch");
    return batch;
  }

  bool may_extend(const std::vector<Solution>& batch, double next, Index most_nonzero) const {
    const Solution& last = batch.back();
    return !screen_->is_complete() && real(length(batch)) < runtime_.tuning.largest_batch &&
           last.converged && next > kLongStep * last.lambda &&
           length(last.coefficients.columns) <= most_nonzero &&
           (solver_->works_in_lanes() ? solver_->has_guess(next) : !screen_->is_running_out());
  }

  // Extends the certificates from the pool to all columns, and counts the leading solutions that
  // need no more work.
  Index count_valid(std::vector<Solution>& batch) {
    if (is_gram_) return accept_from_gram(batch[0]) ? 1 : 0;
    if (screen_->is_complete()) return length(batch);
    std::vector<Screen::Claim> claims;
    for (const Solution& solution : batch) {
      const double strength = Strength::of(solution.lambda, goal_.l1_ratio).l1;
      const double least = solution.certificate.least_dual_factor(goal_.tol);
      const bool is_final = solution.iterations >= goal_.max_iter || least <= 0;
      claims.push_back({&solution.residual, strength, is_final ? kInfinity : strength / least});
    }
    screen_->check(claims, forecast(batch[(length(batch) - 1) / 2], batch.back()));
    is_ready_ = false;
    for (Index k = 0; k < length(claims); ++k) {
      if (claims[k].pull > 0) batch[k].certificate.shrink_dual(claims[k].strength / claims[k].pull);
      batch[k].converged = batch[k].certificate.gap() <= goal_.tol;
    }
    return length(claims);
  }

  // The residual a little beyond `last`, as the trend in residual / lambda has it.
  static Vector forecast(const Solution& earlier, const Solution& last) {
    if (earlier.lambda == last.lambda) return last.residual;
    return last.residual + 0.5 * (last.residual - last.lambda / earlier.lambda * earlier.residual);
  }

  // How far rounding errors in the Gram matrix can move the objective, as a share of its scale.
  double gram_rounding(const Solution& solution) const {
    double size = pool_->response_norm();
    for (const double value : solution.coefficients.values) size += std::abs(value);
    return size > 0 ? design_.gram_error * square(size) / 2 / solution.certificate.scale() : 0;
  }

  // The loss is reported too, so the error must be small however loose the tolerance.
  bool can_trust_gram(const Solution& solution) const {
    return (solution.converged || solution.iterations >= goal_.max_iter) &&
           gram_rounding(solution) <= (std::min)(goal_.tol, kLoosestGramError) / 2;
  }

  // Adds that error to the gap, unless it is of the size that any certificate leaves out.
  bool accept_from_gram(Solution& solution) {
    if (!can_trust_gram(solution)) return false;
    Certificate& certificate = solution.certificate;
    const double rounding = gram_rounding(solution) * certificate.scale();
    if (rounding > kObjectiveRounding * certificate.objective + kNullRounding * pool_->null_loss())
      certificate.excess += rounding;
    solution.converged = certificate.gap() <= goal_.tol;
    runtime_.counts.gram_solutions += Index{solution.converged};
    return solution.converged || solution.iterations >= goal_.max_iter;
  }

  // A loose tolerance or few rounds can leave a poor start worse than no features at all. The lower
  // bound that was proven there still stands.
  void replace_if_worse_than_null(Solution& solution) const {
    const double null = likelihood_ != nullptr ? likelihood_->null_loss() : pool_->null_loss();
    Certificate& certificate = solution.certificate;
    const double rounding = likelihood_ != nullptr ? likelihood_->rounding() : 0;
    if (certificate.objective <= null * (1 + 16 * kEpsilon) + rounding) return;
    certificate.excess = (std::max)(null - certificate.lower_bound(), 0.0);
    certificate.loss = certificate.objective = null;
    solution.coefficients = {};
    solution.converged = certificate.gap() <= goal_.tol;
    if (likelihood_ == nullptr) return;
    solution.intercept = likelihood_->null_intercept();
    solution.log_hazard = likelihood_->null_log_hazard();
  }

  void go_back_to(const Solution& rejected, bool has_moved_on) {
    if (is_gram_) {
      ++runtime_.counts.gram_failures;
      // Rounding can carry coefficients so far along a flat direction that nothing brings them
      // back.
      const bool is_lost = !(gram_rounding(rejected) < 1);
      rebuild(false);
      return start_from(is_lost ? Coefficients() : rejected.coefficients);
    }
    if (has_moved_on) pool_->assign(rejected.coefficients);
    refill(rejected.lambda, latest_);
  }

  const Design& design_;
  const Penalties& penalties_;
  Goal goal_;
  Runtime& runtime_;
  Likelihood* likelihood_;
  Indices separating_;  // of the unpenalised columns
  bool is_gram_ = false;
  bool is_ready_ = false;  // the pool is chosen, and its gradients are up to date
  std::unique_ptr<Pool> pool_;
  std::unique_ptr<Screen> screen_;
  std::unique_ptr<PoolSolver> solver_;
  double top_ = 0;   // about the L1 strength at which the starting point is optimal; 0 if unknown
  Solution latest_;  // the last two that were accepted
  Solution earlier_;
  double appetite_ = 1;
};

}  // namespace pcd::detail
