// What one call shares among its parts: threads, the caller's progress, and counts of the work.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
#include <memory>
#include <utility>

#include "pcd/base/tuning.hpp"
#include "pcd/parallel/thread_pool.hpp"

namespace pcd::detail {

struct Counts {
  Index passes = 0;            // over all of X, or over its sketch
  Index probes = 0;            // residuals multiplied by every column in those passes
  Index gathered = 0;          // columns copied out of X
  Index rollbacks = 0;         // solutions that failed the check and were solved again
  Index rounds = 0;            // of the loop for one lambda
  Index column_products = 0;   // correlations of the working set's columns
  Index factor_updates = 0;    // columns added to or removed from the factor
  Index refactorizations = 0;  // times that the factor was thrown away
  Index sweeps = 0;            // of coordinate descent or conjugate gradients
  Index expansions = 0;        // of a loss that is not quadratic
  Index hessians = 0;          // those of them that took new weights

  // How often each mode of the solver ran.
  Index gram_solutions = 0;
  Index gram_failures = 0;    // after which the solver went back to X
  Index weighted_grams = 0;   // solvers that went over to one
  Index remade_sketches = 0;  // passes that did not find all of the sketch in memory
  Index skipped_probes = 0;   // residuals that their neighbours vouched for
  Index short_steps = 0;      // rough solutions on the way to a distant lambda
  Index long_steps = 0;       // that admitted many violators at once
  Index stale_solves = 0;     // with a factor of another ridge as the preconditioner
  Index swaps = 0;            // dependent columns that took a member's place
  Index pins = 0;             // variables that stopped a Newton step
  Index fallbacks = 0;        // from a factor to a sweep, or from the dual method to the usual one
  Index anderson_steps = 0;
  Index conjugate_descents = 0;
  Index rough_models = 0;        // solved loosely, far from the optimum
  Index byte_designs = 0;        // that read X as bytes
  Index deferred_grams = 0;      // designs that put theirs off
  Index lane_groups = 0;         // of lambdas swept at once
  Index unpenalized_solves = 0;  // exact solves of the unpenalised columns between sweeps
  Index focused_updates = 0;
  Index block_updates = 0;  // of one feature in several classes
  Index dual_steps = 0;     // of Newton's method in its n x n form
  Index schur_steps = 0;    // with the largest factor eliminated
  Index backtracks = 0;
  Index separation_tests = 0;
};

class Context {
 public:
  using Progress = std::function<void(Index done, Index total)>;

  // `n_threads` of 0 is the default count. `progress` may throw, which ends the call.
  explicit Context(Index n_threads = 1, Progress progress = {})
      : n_threads_(n_threads), progress_(std::move(progress)) {}

  Counts counts;
  Tuning tuning;

  void report(Index done, Index total) {
    done_ = done;
    total_ = total;
    if (!progress_) return;
    progress_(done, total);
    reported_ = Clock::now();
  }

  // Lets the caller interrupt. For the calling thread only.
  void poll() {
    if (progress_ && Clock::now() - reported_ > std::chrono::milliseconds(kPollMilliseconds)) {
      report(done_, total_);
    }
  }

  // Runs body(0) to body(tasks - 1), which together touch about `work` numbers. Callers cut work
  // into tasks by its size alone, so results do not depend on the number of threads.
  template <class Body>
  void parallel_for(Index tasks, double work, const Body& body) {
    if (tasks > 1 && has_threads_for(work)) return share(tasks, body);
    for (Index task = 0; task < tasks; ++task) {
      body(task);
      if (work > kWorkToShare && !sharing_) poll();
    }
  }

 private:
  using Clock = std::chrono::steady_clock;

  bool has_threads_for(double work) {
    if (sharing_ || n_threads_ == 1 || work < kWorkToShare) return false;
    if (thread_pool_) return true;
    shareable_ += work > kWorkThatCounts ? work : 0;
    if (shareable_ < kWorkToStart) return false;
    thread_pool_ = std::make_unique<ThreadPool>(thread_count(n_threads_) - 1);
    return true;
  }

  void share(Index tasks, const std::function<void(Index)>& body) {
    std::atomic<Index> next{0};
    std::atomic<bool> failed{false};
    std::exception_ptr failure;
    sharing_ = true;
    thread_pool_->share([&](bool is_caller) {
      try {
        for (Index task = next++; task < tasks && !failed; task = next++) {
          body(task);
          if (is_caller) poll();
        }
      } catch (...) {
        if (!failed.exchange(true)) failure = std::current_exception();
      }
    });
    sharing_ = false;
    if (failure) std::rethrow_exception(failure);
  }

  Index n_threads_;
  Progress progress_;
  std::unique_ptr<ThreadPool> thread_pool_;
  bool sharing_ = false;  // a loop inside a shared loop stays on its thread
  double shareable_ = 0;
  Index done_ = 0;
  Index total_ = 1;
  Clock::time_point reported_ = Clock::now();
};

}  // namespace pcd::detail
