#pragma once

#include <cstdint>

#include "tracking/placement.h"

namespace plumbline {

// By the change of view rather than by time, so that a camera at rest or on a known path adds none.
class KeyframeChoice {
 public:
  // `change_rad` is against the most similar keyframe. The features are given if the frame had to be recovered.
  [[nodiscard]] bool is_due(std::int64_t time_ns, double change_rad, int support, const Features* features) const;

  // For a frame that only the IMU or the wheels have placed. When the images show new ground after a blackout, the map
  // goes on there.
  [[nodiscard]] bool is_due_blind(std::int64_t time_ns, const Features& features, bool is_mono) const;

  // For a single camera whose IMU has yet to find the scale. That takes poses at short intervals, while it moves.
  [[nodiscard]] bool is_due_for_scale(std::int64_t time_ns, double change_rad) const;

  [[nodiscard]] static bool can_start_map(const Features& features);

  void note_followed(int support) { best_support_ = std::max(best_support_, support); }
  void note_jump() { best_support_ = 0; }
  void note_keyframe(std::int64_t time_ns) {
    keyframe_time_ns_ = time_ns;
    best_support_ = 0;
  }

 private:
  std::int64_t keyframe_time_ns_ = 0;
  int best_support_ = 0;  // Since the last keyframe.
};

}  // namespace plumbline
