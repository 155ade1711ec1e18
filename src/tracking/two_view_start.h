#pragma once

#include <deque>

#include "tracking/matches.h"
#include "tracking/sight.h"
#include "tracking/tracked_frame.h"

namespace plumbline {

// Gives a frame of a single camera the depths to start a map with. It holds later frames against that one until they
// show parallax which no turn explains.
class TwoViewStart {
 public:
  // What a frame has seen of the first one's keypoints. A match's `landmark` is the number of one of those.
  struct Later {
    std::int64_t time_ns;
    Matrix3 turn;  // Roughly, from the first camera.
    std::vector<Match<Points>> matches;
  };

  struct Start {
    std::int64_t time_ns;
    std::shared_ptr<const Pyramid> octaves;
    Description description;
    std::vector<RoughDepth> depths;  // One for each keypoint.
    std::deque<Later> later;         // The last is the frame at hand,
    SE3 last_from_first;             // and this is its pose.
    std::optional<SE3> by_wheels;    // The same in metres, if wheels have measured every step.
    bool is_metric = false;          // The wheels have given the depths their size.
  };

  // Keeps a reference to the setup.
  explicit TwoViewStart(const Setup& setup) : setup_(setup) {}

  // Takes each frame that has no pose. With `may_start` false it only collects them.
  std::optional<Start> add(std::int64_t time_ns, Sight& sight, const std::optional<WheelMotion>& step, bool may_start);
  void reset() { start_.reset(); }

  // Whether that frame is the one that a map would start from.
  [[nodiscard]] bool starts_from(std::int64_t time_ns) const { return start_ && start_->time_ns == time_ns; }

 private:
  [[nodiscard]] std::vector<Match<Points>> match(const Description& description) const;
  // Returns whether the depths are good enough.
  bool triangulate_first(const SE3& last_from_first, double min_parallax_rad);

  const Setup& setup_;
  std::optional<Start> start_;
};

}  // namespace plumbline
