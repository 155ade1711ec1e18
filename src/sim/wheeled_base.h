#pragma once

#include <mutex>

#include "base/random.h"
#include "plumbline/frame.h"
#include "sim/mishaps.h"

namespace plumbline {

// Puts a scene's camera on a base that follows its path over the floor, at the height and the pitch with which that
// begins. The base may also roll sideways, and the camera rocks a little.
Base put_on_wheels(Scene& scene);

// The odometry of that base at 50 Hz. With noise, its wheels are a few percent off in size and pull to one side.
class WheelSynthesis {
 public:
  struct Drive {
    std::function<SE3(double time_s)> world_from_base;
    std::int64_t start_ns = 0;  // The path's time zero.
    double frames_per_s = 0;    // For the spans of the mishaps.
    bool noise = true;
    std::uint64_t seed = 0;
    Mishaps::Wheels mishaps;
  };

  explicit WheelSynthesis(Drive drive);

  // By their true times. They do not depend on which were asked for before, but are cheapest in order.
  [[nodiscard]] std::vector<OdometrySample> samples(std::int64_t after_ns, std::int64_t until_ns) const;

  // True metres for each that the wheels report, without a mishap.
  [[nodiscard]] double scale() const { return 1 / size_; }

 private:
  struct Cursor {
    std::int64_t time_ns;
    SE3 odometry_from_base;
    Random random;
  };

  [[nodiscard]] Cursor first_cursor() const;
  [[nodiscard]] int frame_at(std::int64_t time_ns) const;
  void roll(Cursor& cursor) const;

  Drive drive_;
  double size_ = 1;
  double turn_gain_ = 1;
  double pull_rad_m_ = 0;
  mutable std::mutex mutex_;
  mutable Cursor cursor_;
};

}  // namespace plumbline
