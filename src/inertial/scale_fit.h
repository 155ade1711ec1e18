// What an IMU says of the path of a single camera: how large it is, and which way is down (after Campos et al. 2020).
#pragma once

#include <optional>

#include "inertial/imu_model.h"

namespace plumbline {

// A pose in the map's own unit of length.
struct UnscaledPose {
  SE3 camera_from_world;
  double scene_depth = 1;
  std::span<const ImuStep> steps;  // From the pose before. Empty if the IMU does not join the two.
};

struct ScaleFit {
  double metres_per_unit;
  double relative_sigma;
  Vector3 gravity;              // In the world's axes.
  std::vector<Motion> motions;  // One for each pose.
};

// Only acceleration shows the scale, so at a steady speed the deviation is large. None if no scale fits.
std::optional<ScaleFit> fit_scale(std::span<const UnscaledPose> path, const ImuModel& imu);

}  // namespace plumbline
