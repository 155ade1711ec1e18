#pragma once

#include <deque>
#include <optional>
#include <span>

#include "geometry/se3.h"
#include "plumbline/frame.h"

namespace plumbline {

// The last seconds of a base's odometry, in its own unit and on its own clock, as one path without jumps.
class WheelLog {
 public:
  static constexpr double kept_s = 30;

  struct Reading {
    SE3 odometry_from_base;
    double blur_s2 = 0;  // Times the acceleration, this is how far it is off, for want of a sample at that time.
  };

  // Samples that are not newer than the last are passed over. `now_ns` is the time of the frame that brings them.
  void add(std::span<const OdometrySample> samples, std::int64_t now_ns, double metres_per_unit);

  // None within a gap, and well past the newest sample.
  [[nodiscard]] std::optional<Reading> at(std::int64_t time_ns) const;

  // Of the last sample that was offered, whatever became of it.
  [[nodiscard]] std::optional<std::int64_t> offered_ns() const { return offered_ns_; }
  [[nodiscard]] int impossible_samples() const { return impossible_samples_; }
  [[nodiscard]] int jumps() const { return jumps_; }
  [[nodiscard]] std::int64_t first_jump_ns() const { return first_jump_ns_; }
  void forget_jumps() { jumps_ = 0; }

 private:
  struct Entry {
    std::int64_t time_ns;
    SE3 odometry_from_base;
    bool ends_gap = false;
  };

  void append(std::int64_t time_ns, const SE3& given, double metres_per_unit);
  [[nodiscard]] Vector6 last_velocity() const;

  std::deque<Entry> entries_;
  SE3 last_given_;
  double usual_interval_s_ = 0;
  double longest_step_ = 0;  // Of late.
  std::optional<std::int64_t> offered_ns_;
  int impossible_samples_ = 0;
  int jumps_ = 0;
  std::int64_t first_jump_ns_ = 0;
};

}  // namespace plumbline
