#pragma once

#include <span>

#include "geometry/se3.h"

namespace plumbline {

struct PathPose {
  double time_s;
  SE3 camera_from_world;
  double scene_depth_m;
  bool is_fixed = false;
};

// Each frame is placed on its own, so its noise shakes the path as no hand or robot could. This measures that noise,
// and weighs it against a prior on the jerk. A path without noise stays as it is, and so does a jump.
void smooth_path(std::span<PathPose> path);

}  // namespace plumbline
