#pragma once

#include <deque>

#include "tracking/wheel_log.h"
#include "tracking/wheel_motion.h"

namespace plumbline {

// Turns odometry into the camera's motion, and learns how from what the camera sees: the wheels' scale, the gain of
// their turns, their pull to one side, the turn of the mounting, and how late their stamps are.
//
// A Kalman filter follows small errors. A wrong unit or a long delay, which it would take for slip, is searched for.
class WheelCalibrator {
 public:
  // A motion that the images have measured.
  struct Stretch {
    std::int64_t from_ns;
    std::int64_t to_ns;
    SE3 later_from_earlier;
    Matrix6 covariance;
  };

  // A camera that cannot measure lengths leaves the scale at one.
  WheelCalibrator(const SE3& base_from_camera, bool sees_lengths);

  // `step` is the later base in the earlier one's frame, as the log has it.
  [[nodiscard]] WheelMotion motion_of(const SE3& step) const;
  // The covariance of a camera's pose that does not add up: the base rocks, and the reading may be blurred.
  [[nodiscard]] Matrix6 jitter_of(const WheelLog::Reading& reading) const;
  // At a time on the camera's clock.
  [[nodiscard]] std::optional<WheelLog::Reading> read(const WheelLog& log, std::int64_t time_ns) const;

  struct Verdict {
    bool agrees;
    bool has_moved;  // By either account.
  };
  // None if the log does not span it.
  [[nodiscard]] std::optional<Verdict> judge(const WheelLog& log, const Stretch& stretch) const;

  // Stretches must not overlap. Returns whether a search has replaced the scale or the delay.
  bool learn(const WheelLog& log, const Stretch& stretch);

  // Whether the wheels have been seen to be right while the base moved.
  [[nodiscard]] bool is_confirmed() const;
  [[nodiscard]] SE3 base_from_camera() const { return mounting_of(values_); }
  [[nodiscard]] Measured scale() const;
  [[nodiscard]] Measured delay_s() const { return {values_[delay], std::sqrt(covariance_(delay, delay))}; }

 private:
  enum : int { log_scale, turn_gain, pull, mounting, delay = mounting + 3, size };  // NOLINT(performance-enum-size)
  using Values = Matrix<size, 1>;

  struct Misfit {
    Vector6 error;  // Of the seen motion against the wheels'.
    Matrix<6, size> jacobian;
    Matrix6 noise;
    double way_m;
  };
  struct Account {
    Values values;
    double cost = 0;
    int explained = 0;
  };

  [[nodiscard]] SE3 mounting_of(const Values& values) const;
  [[nodiscard]] SE3 camera_motion(const Values& values, const SE3& step) const;
  [[nodiscard]] Matrix6 jacobian_of(const SE3& step, const SE3& motion) const;
  [[nodiscard]] Matrix6 noise_of(const SE3& step) const;
  [[nodiscard]] std::optional<Misfit> misfit_of(const WheelLog& log, const Stretch& stretch) const;
  [[nodiscard]] Account account_with(const WheelLog& log, double delay_s, bool fits_scale) const;
  bool search(const WheelLog& log);
  void start_afresh();

  SE3 given_base_from_camera_;
  bool sees_lengths_;
  Values values_ = Values::Zero();
  Matrix<size, size> covariance_;
  double noise_gain_ = 1;       // Of variances: tracks and loose ground are rougher than wheels on a floor.
  std::deque<Stretch> recent_;  // Those in which something moved.
  int confirmations_ = 0;
};

}  // namespace plumbline
