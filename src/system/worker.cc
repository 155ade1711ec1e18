#include "system/worker.h"

#include <sys/resource.h>

namespace plumbline {

// On Linux each thread has a nice value of its own.
void yield_to_tracking() {
  constexpr int nicer_by = 5;
  setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + nicer_by);
}

Worker::Worker(bool has_thread, std::size_t capacity) : capacity_(capacity) {
  if (!has_thread) return;
  thread_ = std::thread([this] {
    yield_to_tracking();
    work();
  });
}

Worker::~Worker() {
  if (!thread_.joinable()) return;
  {
    const std::scoped_lock lock(mutex_);
    is_stopping_ = true;
  }
  changed_.notify_all();
  thread_.join();
}

void Worker::enqueue(std::packaged_task<void()> job, Turn turn) {
  rethrow_failure();
  if (!thread_.joinable()) {
    const std::scoped_lock lock(running_);
    return job();
  }
  {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return jobs_.size() < capacity_; });
    jobs_.insert(turn == Turn::next ? jobs_.begin() : jobs_.end(), std::move(job));
  }
  changed_.notify_all();
}

std::size_t Worker::backlog() {
  const std::scoped_lock lock(mutex_);
  return jobs_.size();
}

void Worker::rethrow_failure() {
  const std::scoped_lock lock(mutex_);
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Worker::work() {
  while (true) {
    std::packaged_task<void()> job;
    {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [&] { return is_stopping_ || !jobs_.empty(); });
      if (is_stopping_) return;
      job = std::move(jobs_.front());
      jobs_.pop_front();
    }
    changed_.notify_all();
    job();
  }
}

}  // namespace plumbline
