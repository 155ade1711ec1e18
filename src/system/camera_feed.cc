#include "system/camera_feed.h"

#include <utility>

#include "plumbline/error.h"
#include "recordings/capture_clock.h"

namespace plumbline {

CameraFeed::CameraFeed(std::function<std::optional<Frame>()> capture)
    : capture_(std::move(capture)), thread_([this](const std::stop_token& stop) { work(stop); }) {}

std::optional<Frame> CameraFeed::next() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return !queue_.empty() || why_it_stopped_; });
  if (queue_.empty()) return std::nullopt;
  Frame frame = std::move(queue_.front());
  queue_.pop_front();
  return frame;
}

std::vector<std::string> CameraFeed::take_warnings() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(warnings_, {});
}

std::size_t CameraFeed::dropped() const {
  const std::scoped_lock lock(mutex_);
  return dropped_;
}

std::string CameraFeed::why_it_stopped() const {
  const std::scoped_lock lock(mutex_);
  return why_it_stopped_.value_or("");
}

void CameraFeed::work(const std::stop_token& stop) {
  constexpr std::size_t max_waiting = 3;
  constexpr int max_bad_in_a_row = 100;
  LiveClock clock;
  try {
    for (int bad_in_a_row = 0; !stop.stop_requested();) {
      std::optional<Frame> frame = capture_();
      const bool is_good = frame && clock.admit(frame->time_ns);
      bad_in_a_row = is_good ? 0 : bad_in_a_row + 1;
      if (bad_in_a_row == max_bad_in_a_row) throw Error("its frames are damaged, or its clock stands still");
      const std::scoped_lock lock(mutex_);
      if (is_good) {
        frame->time_ns = shifted(frame->time_ns, clock.shift_ns());
        if (frame->depth_time_ns) frame->depth_time_ns = shifted(*frame->depth_time_ns, clock.shift_ns());
        queue_.push_back(std::move(*frame));
      }
      if (std::optional<std::string> warning = clock.take_warning()) warnings_.push_back(std::move(*warning));
      if (!is_good || queue_.size() > max_waiting) ++dropped_;
      if (queue_.size() > max_waiting) queue_.pop_front();
      changed_.notify_all();
    }
  } catch (const std::exception& error) {
    const std::scoped_lock lock(mutex_);
    why_it_stopped_ = error.what();
    changed_.notify_all();
  }
}

}  // namespace plumbline
