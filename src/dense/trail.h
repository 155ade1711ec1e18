// Where a camera has been.
#pragma once

#include <vector>

#include "geometry/se3.h"

namespace plumbline {

// Keeps a pose once it differs enough from the one before, and always the latest.
class Trail {
 public:
  void add(const SE3& world_from_camera) {
    constexpr double spacing_m = 0.05, spacing_rad = 0.1;
    if (poses_.size() >= 2) {
      const SE3 step = poses_.end()[-2].inverse() * poses_.back();
      if (step.translation.norm() < spacing_m && step.angle_rad() < spacing_rad) poses_.pop_back();
    }
    poses_.push_back(world_from_camera);
  }

  // In the order of time.
  [[nodiscard]] const std::vector<SE3>& poses() const { return poses_; }

 private:
  std::vector<SE3> poses_;
};

}  // namespace plumbline
