#pragma once

#include "tracking/sight.h"

namespace plumbline {

// Tells a driver that delivers an image again from a camera that stands still. Noise makes every real image differ from
// the one before, so only a simulator's can be the same and still be true.
class Repeats {
 public:
  struct Stale {
    bool image = false;
    bool depth = false;
  };

  // `step_px` is how far the view should have moved since the last frame, by the IMU, the wheels or its velocity.
  Stale look(std::int64_t time_ns, const Sight& sight, double step_px);

 private:
  Fingerprints last_;
  std::int64_t fresh_time_ns_ = 0;
  int fresh_frames_at_rest_ = 0;  // In a row. They show that the sensor has noise.
  bool is_frozen_ = false;
  bool is_depth_stale_ = false;
};

}  // namespace plumbline
