#pragma once

#include <optional>

#include "geometry/se3.h"

namespace plumbline {

// A frame in which the camera never jumps. It takes the opposite of every correction that the world frame takes.
class Odometry {
 public:
  void change_world(const SE3& new_from_old_world) {
    odometry_from_world_ = (odometry_from_world_ * new_from_old_world.inverse()).normalized();
  }

  // Nothing is known of the way to a place that was recognised, or to a new map, so the pose goes on from the last.
  // The estimate is told if its world has changed, or has moved by more than mapping's usual small steps.
  void follow(Estimate& estimate, bool is_elsewhere, double scene_depth_m) {
    constexpr double min_jump_rad = 0.02;  // As a change of view.
    const SE3 world_from_camera = to_se3(estimate.world_from_camera);
    if (last_) {
      const SE3 correction = last_in_world_.inverse() * odometry_from_world_.inverse() * *last_;
      const double change_rad = correction.angle_rad() + correction.translation.norm() / scene_depth_m;
      estimate.has_jumped |= estimate.map != last_map_ || change_rad > min_jump_rad;
      if (is_elsewhere) odometry_from_world_ = (*last_ * world_from_camera.inverse()).normalized();
    }
    last_ = odometry_from_world_ * world_from_camera;
    last_in_world_ = world_from_camera;
    last_map_ = estimate.map;
  }

  [[nodiscard]] Estimate added_to(Estimate estimate) const {
    if (estimate.has_pose())
      estimate.odometry_from_camera = to_pose(odometry_from_world_ * to_se3(estimate.world_from_camera));
    return estimate;
  }

 private:
  SE3 odometry_from_world_;
  std::optional<SE3> last_;
  SE3 last_in_world_;
  int last_map_ = -1;
};

}  // namespace plumbline
