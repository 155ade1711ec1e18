#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <future>
#include <limits>
#include <mutex>
#include <thread>
#include <utility>

namespace plumbline {

// When cores are scarce, the pose should come first. This gives the calling thread a third of the usual share of a core
// that others want too.
void yield_to_tracking();

// Runs jobs one after another, in the order posted: on a thread of its own, or else at once in the caller's. What a
// job sees is the same either way, which is why results do not depend on the number of threads.
//
// With post() and run(), the worker lets go of an exception before the caller gets it. The standard library counts the
// owners of one out of ThreadSanitizer's sight, which would take a late release for a race.
class Worker {
 public:
  static constexpr std::size_t unlimited = std::numeric_limits<std::size_t>::max();

  enum class Turn { last, next };

  // Posting waits while `capacity` jobs are queued. Any thread may post.
  Worker(bool has_thread, std::size_t capacity);

  // Finishes the job in hand and drops the rest.
  ~Worker();

  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;

  // An exception comes out of the future.
  template <class Job>
  [[nodiscard]] auto ask(Job job, Turn turn = Turn::last) {
    std::packaged_task<decltype(job())()> task(std::move(job));
    auto answer = task.get_future();
    enqueue(std::packaged_task<void()>([task = std::move(task)]() mutable { task(); }), turn);
    return answer;
  }

  // For a job that nobody waits for. An exception comes out of the next call on this worker.
  template <class Job>
  void post(Job job) {
    enqueue(std::packaged_task<void()>([this, job = std::move(job)]() mutable {
      std::exception_ptr failure;
      try {
        return static_cast<void>(job());
      } catch (...) {
        failure = std::current_exception();
      }
      const std::scoped_lock lock(mutex_);
      if (!failure_) failure_ = std::move(failure);
    }));
  }

  // Runs a job after all that were posted, and waits for it.
  template <class Job>
  auto run(Job job) {
    std::packaged_task<decltype(job())()> task(std::move(job));
    auto answer = task.get_future();
    ask([&task] { task(); }).wait();
    rethrow_failure();
    return answer.get();
  }

  // The jobs that have not begun.
  [[nodiscard]] std::size_t backlog();

 private:
  void enqueue(std::packaged_task<void()> job, Turn turn = Turn::last);
  void rethrow_failure();
  void work();

  std::size_t capacity_;
  std::mutex running_;  // Without a thread, the callers take turns.
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::packaged_task<void()>> jobs_;
  std::exception_ptr failure_;
  bool is_stopping_ = false;
  std::thread thread_;
};

}  // namespace plumbline
