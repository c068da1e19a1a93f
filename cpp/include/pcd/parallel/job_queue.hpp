// Whole fits side by side on threads, with one count of their progress and one way to stop them.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>

#include "pcd/base/tuning.hpp"
#include "pcd/parallel/context.hpp"

namespace pcd::detail {

class JobQueue {
 public:
  using Job = std::function<void(Index job, Context& context)>;

  // `n_threads` of 0 is the default count. Progress goes to `context`, on this thread alone.
  JobQueue(Index n_threads, Context& context)
      : n_threads_(thread_count(n_threads)), context_(context) {}

  // The steps that the jobs of this run will report, all told.
  void expect(Index steps) { total_ = earlier_steps_ + steps; }

  // Starts the jobs in order, each with a Context of its own. The first exception ends them all.
  void run(Index count, const Job& job) {
    std::atomic<Index> next{0};
    Index finished = 0;
    ThreadPool thread_pool((std::min)(n_threads_, count) - 1);
    thread_pool.share([&](bool is_caller) {
      try {
        for (Index index = next++; index < count && !has_failed_; index = next++) {
          Context own(std::max<Index>(1, n_threads_ / count), count_steps());
          own.tuning = context_.tuning;
          job(index, own);
          announce([&] {
            ++finished;
            context_.counts.passes += own.counts.passes;
          });
        }
        if (is_caller) wait_until([&] { return finished == count; });
      } catch (...) {
        announce([&] {
          if (!has_failed_.exchange(true)) failure_ = std::current_exception();
        });
      }
    });
    if (failure_) std::rethrow_exception(failure_);
    done_ = earlier_steps_ = total_;
    context_.report(total_, total_);
  }

  // Makes a change that another job may be waiting for.
  void announce(const std::function<void()>& change) {
    const std::lock_guard lock(mutex_);
    change();
    changed_.notify_all();
  }

  // For a change that an earlier job announces.
  void wait_until(const std::function<bool()>& is_ready) {
    for (;; heartbeat()) {
      std::unique_lock lock(mutex_);
      changed_.wait_for(lock, std::chrono::milliseconds(kPollMilliseconds),
                        [&] { return has_failed_ || is_ready(); });
      if (is_ready()) return;
    }
  }

 private:
  struct Cancelled : std::exception {};

  // A job's own count starts again with each of its paths.
  Context::Progress count_steps() {
    return [this, before = Index{0}](Index done, Index /*total*/) mutable {
      done_ += std::max<Index>(0, done - before);
      before = done;
      heartbeat();
    };
  }

  void heartbeat() {
    if (has_failed_) throw Cancelled();
    if (std::this_thread::get_id() == caller_) context_.report(done_, total_);
  }

  Index n_threads_;
  Context& context_;
  std::thread::id caller_ = std::this_thread::get_id();
  Index earlier_steps_ = 0;  // of the runs that have ended
  std::atomic<Index> total_{1};
  std::atomic<Index> done_{0};
  std::atomic<bool> has_failed_{false};
  std::exception_ptr failure_;
  std::mutex mutex_;
  std::condition_variable changed_;
};

}  // namespace pcd::detail
