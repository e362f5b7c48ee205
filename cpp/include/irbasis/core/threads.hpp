// Parallel loops, and the interruption of long calls.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
#include <system_error>
#include <thread>
#include <vector>

#include "thread_count.hpp"

namespace irbasis::detail {

/// A host language may set this to a function that throws when its user has asked to stop.
inline std::atomic<void (*)()> interrupt_check{nullptr};

enum class thread_role { caller, leader, worker };
inline thread_local thread_role this_thread_role = thread_role::caller;

/// Runs `interrupt_check` on the calling thread, at most twenty times a second.
inline void poll_interrupt() {
  const auto check = interrupt_check.load(std::memory_order_relaxed);
  if (check == nullptr || this_thread_role == thread_role::worker) return;
  thread_local std::chrono::steady_clock::time_point next;
  const auto now = std::chrono::steady_clock::now();
  if (now < next) return;
  next = now + std::chrono::milliseconds(50);
  check();
}

/// Calls `task(index, thread)` for every index below `count`; `thread` is below `threads`, and
/// names the scratch space that the task may use. Threads live for this call alone, so fork is
/// safe. Tasks must not depend on the thread that runs them.
inline void run_tasks(std::size_t count, std::size_t threads,
                      const std::function<void(std::size_t, std::size_t)>& task) {
  if (threads <= 1) {
    for (std::size_t index = 0; index < count; ++index) {
      if (index > 0) poll_interrupt();
      task(index, 0);
    }
    return;
  }
  std::atomic<std::size_t> next{0};
  std::atomic<bool> stopped{false};
  std::vector<std::exception_ptr> errors(threads);
  std::vector<std::size_t> failed_at(threads, count);
  // Long runs of tasks keep the threads off each other's pages; the last runs are short.
  const auto work = [&](std::size_t thread) {
    this_thread_role = thread == 0 ? thread_role::leader : thread_role::worker;
    std::size_t index = 0;
    try {
      while (next < count && !stopped) {
        const std::size_t run = (count - std::min(count, next.load())) / (2 * threads) + 1;
        index = next.fetch_add(run);
        for (const std::size_t end = std::min(count, index + run); index < end && !stopped;
             ++index) {
          poll_interrupt();
          task(index, thread);
        }
      }
    } catch (...) {
      errors[thread] = std::current_exception();
      failed_at[thread] = index;
      stopped = true;
    }
    this_thread_role = thread_role::caller;
  };
  std::vector<std::thread> workers;
  workers.reserve(threads);
  try {
    while (workers.size() + 1 < threads) workers.emplace_back(work, workers.size() + 1);
  } catch (const std::system_error&) {
    // The threads that did start do the work.
  }
  work(0);
  for (std::thread& worker : workers) worker.join();
  const auto first = std::min_element(failed_at.begin(), failed_at.end());
  if (*first < count) std::rethrow_exception(errors[std::size_t(first - failed_at.begin())]);
}

/// The threads worth starting for `count` tasks that take about `nanoseconds` together.
inline std::size_t threads_for(std::size_t count, double nanoseconds) {
  constexpr double worth_a_thread = 2e5;  // several times the cost of starting one
  if (count < 2 || nanoseconds < 2 * worth_a_thread || this_thread_role != thread_role::caller)
    return 1;
  return std::min({count, std::size_t(num_threads()), std::size_t(nanoseconds / worth_a_thread)});
}

/// Calls `task(begin, end)` on blocks that cover [0, count). The blocks do not depend on the
/// number of threads, so neither do the results.
template <class Task>
void for_blocks(std::size_t count, std::size_t block, double nanoseconds_each, const Task& task) {
  if (count <= block) {
    if (count > 0) task(std::size_t(0), count);
    return;
  }
  const std::size_t blocks = (count + block - 1) / block;
  run_tasks(blocks, threads_for(blocks, double(count) * nanoseconds_each),
            [&](std::size_t index, std::size_t /*thread*/) {
              task(index * block, std::min(count, (index + 1) * block));
            });
}

}  // namespace irbasis::detail
