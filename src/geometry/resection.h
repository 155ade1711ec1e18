// The pose of a camera that measures no depth, from points that are known: the perspective-n-point problem.
#pragma once

#include <optional>
#include <span>

#include "geometry/se3.h"

namespace plumbline {

// A point, and the unit vector along which the camera sees it. The pairing may be wrong.
struct PointRay {
  Vector3 in_world;
  Vector3 ray;
  double tolerance_rad;
};

// The camera_from_world that most pairs agree on, by RANSAC over triples. None if fewer than `min_inliers` do.
std::optional<SE3> resect(std::span<const PointRay> pairs, int min_inliers);

}  // namespace plumbline
