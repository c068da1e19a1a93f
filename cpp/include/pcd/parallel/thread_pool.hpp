// A pool of threads that lives for one call, so that nothing is left to hang after a fork.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <condition_variable>
#include <cstdlib>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/parallel/cpu_quota.hpp"

#if defined(__linux__)
#include <sched.h>
#endif

namespace pcd::detail {

// OMP_NUM_THREADS if it is set, else the cores that this process may use and has the quota for.
inline Index default_thread_count() {
  if (const char* setting = std::getenv("OMP_NUM_THREADS")) {
    const Index count = std::strtol(setting, nullptr, 10);
    if (count > 0) return count;
  }
#if defined(__linux__)
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) {
    // Read once, because the files take longer than a small fit.
    static const double kQuota = cpu_quota(read_file("/proc/self/cgroup"), "/sys/fs/cgroup");
    return static_cast<Index>((std::min)(real(CPU_COUNT(&cores)), std::ceil(kQuota)));
  }
#endif
  return std::max<Index>(1, std::thread::hardware_concurrency());
}

// The threads that a call may use, for a request that is 0 by default.
inline Index thread_count(Index requested) {
  return (std::min)(requested > 0 ? requested : default_thread_count(), kMostThreads);
}

class ThreadPool {
 public:
  // Starts up to `helpers` threads: as many as the system allows.
  explicit ThreadPool(Index helpers) {
    threads_.reserve(helpers);
    try {
      while (length(threads_) < helpers) threads_.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads will do
    }
  }

  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  ~ThreadPool() {
    closing_ = true;
    post(nullptr);
    for (std::thread& thread : threads_) thread.join();
  }

  // Runs job(true) here, and job(false) on each helper that wakes before that returns. Waits for
  // those alone, so a busy machine costs no more than the help that it withholds.
  void share(const std::function<void(bool)>& job) {
    post(&job);
    job(true);
    {
      const std::lock_guard lock(mutex_);
      job_ = nullptr;
    }
    while (working_ > 0) std::this_thread::yield();
  }

 private:
  void post(const std::function<void(bool)>* job) {
    {
      const std::lock_guard lock(mutex_);
      job_ = job;
      ++posted_;
    }
    wake_.notify_all();
  }

  void serve() {
    using Clock = std::chrono::steady_clock;
    for (Index seen = 0; !closing_;) {
      // Jobs come microseconds apart, and waking from sleep takes tens of them.
      const auto patience = Clock::now() + std::chrono::milliseconds(1);
      while (posted_ == seen && Clock::now() < patience) std::this_thread::yield();
      std::unique_lock lock(mutex_, std::defer_lock);
      while (!lock.try_lock()) std::this_thread::yield();
      wake_.wait(lock, [&] { return posted_ != seen; });
      seen = posted_;
      if (const auto* job = job_) {
        ++working_;
        lock.unlock();
        (*job)(false);
        --working_;
      }
    }
  }

  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable wake_;
  const std::function<void(bool)>* job_ = nullptr;
  std::atomic<Index> posted_{0};
  std::atomic<Index> working_{0};
  std::atomic<bool> closing_{false};
};

}  // namespace pcd::detail
