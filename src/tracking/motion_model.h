#pragma once

#include <cstdint>

#include "base/timing.h"
#include "geometry/se3.h"

namespace plumbline {

// Constant velocity, in the camera's own frame.
class MotionModel {
 public:
  static constexpr double memory_s = 0.5;  // After this, the old velocity is no better a guess than none.

  // A camera at rest.
  void reset(std::int64_t time_ns, const SE3& camera_from_world) {
    *this = {};
    time_ns_ = time_ns;
    camera_from_world_ = camera_from_world;
  }

  void update(std::int64_t time_ns, const SE3& camera_from_world) {
    velocity_ = (camera_from_world * camera_from_world_.inverse()).log() / seconds_until(time_ns);
    time_ns_ = time_ns;
    camera_from_world_ = camera_from_world;
  }

  void change_world(const SE3& new_from_old) { camera_from_world_ = camera_from_world_ * new_from_old.inverse(); }

  void rescale(double factor) {
    camera_from_world_.translation *= factor;
    velocity_.tail<3>() *= factor;
  }

  // later_from_earlier, for a camera that keeps moving as it did.
  [[nodiscard]] SE3 motion_over(double seconds) const {
    return std::abs(seconds) < memory_s ? SE3::exp(velocity_ * seconds) : SE3{};
  }

  [[nodiscard]] SE3 predict(std::int64_t time_ns) const {
    return motion_over(seconds_until(time_ns)) * camera_from_world_;
  }
  [[nodiscard]] const Vector6& velocity() const { return velocity_; }
  [[nodiscard]] const SE3& last_pose() const { return camera_from_world_; }
  [[nodiscard]] double seconds_until(std::int64_t time_ns) const { return to_seconds(time_ns - time_ns_); }

 private:
  std::int64_t time_ns_ = 0;
  SE3 camera_from_world_;
  Vector6 velocity_ = Vector6::Zero();
};

}  // namespace plumbline
