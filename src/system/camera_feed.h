#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "plumbline/frame.h"

namespace plumbline {

// Takes a live camera's frames as they come, on a thread of its own, so that none grows stale in the driver. It holds a
// few for a consumer that is busy, and then drops the oldest.
class CameraFeed {
 public:
  // `capture` returns none for a bad frame, and throws when there are no more.
  explicit CameraFeed(std::function<std::optional<Frame>()> capture);

  // Waits for the next frame. Its time is later than the last one's. None once the camera has stopped.
  std::optional<Frame> next();

  // Of a clock that went back, since the last call.
  std::vector<std::string> take_warnings();

  [[nodiscard]] std::size_t dropped() const;
  [[nodiscard]] std::string why_it_stopped() const;

 private:
  void work(const std::stop_token& stop);

  std::function<std::optional<Frame>()> capture_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Frame> queue_;
  std::size_t dropped_ = 0;
  std::vector<std::string> warnings_;
  std::optional<std::string> why_it_stopped_;
  std::jthread thread_;  // Last, so that it stops before the rest is destroyed.
};

}  // namespace plumbline
