// What wheels measure of a camera's motion.
#pragma once

#include <optional>

#include "geometry/positive.h"
#include "optimize/pose_term.h"

namespace plumbline {

// Its errors are twists on the left. Noise adds up as a random walk, and what the calibration leaves open in step.
struct WheelMotion {
  SE3 later_from_earlier;
  Matrix6 noise = Matrix6::Zero();  // A covariance.
  Matrix6 bias = Matrix6::Zero();   // Each column is the error from one deviation of an independent cause.
  double way_m = 0;

  void append(const WheelMotion& next) {
    later_from_earlier = (next.later_from_earlier * later_from_earlier).normalized();
    noise = carried_by(next.later_from_earlier, noise) + next.noise;
    bias = next.later_from_earlier.adjoint() * bias + next.bias;
    way_m += next.way_m;
  }

  [[nodiscard]] Matrix6 covariance() const { return noise + bias * bias.transpose(); }
};

// A base rocks by less than this. A larger tilt is the floor's own.
constexpr double max_rocking_rad = 0.03;

// What mapping needs to know of a frame of a rig that has a base.
struct WheelReport {
  SE3 base_from_camera;              // With the turn that has been found.
  std::optional<WheelMotion> step;   // From the frame before, if that had a pose and the wheels were believed.
  Matrix6 jitter = Matrix6::Zero();  // The covariance of errors that belong to this frame alone, and do not add up.
  bool is_carried = false;           // The images had no part in the pose.
};

}  // namespace plumbline
