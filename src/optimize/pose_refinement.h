// One camera against landmarks that stay where they are.
#pragma once

#include <vector>

#include "optimize/pose_term.h"
#include "optimize/terms.h"

namespace plumbline {

template <class Kind>
struct Correspondence {
  typename Kind::Geometry in_world;
  Measurement<Kind> measurement;
  bool is_inlier = true;              // Set by refine_pose.
  Vector3f slack = Vector3f::Zero();  // Of a point whose distance is in doubt: a deviation along its ray, in the world.
};

template <class Kind>
using Correspondences = std::vector<Correspondence<Kind>>;

struct PoseProblem : PerKind<Correspondences> {
  std::vector<UncertainPose> priors;  // On camera_from_world.
};

struct PoseFit {
  UncertainPose camera_from_world;
  int support = 0;  // Inliers, with a line counted as two points.
  double cost = 0;  // Of those.
};

// The Gauss-Newton model around a pose, for a twist of that pose and for a further sweep of a rolling shutter.
struct SweepModel {
  PoseModel of_pose;
  Matrix6 mixed = Matrix6::Zero();
  PoseModel of_sweep;
};
SweepModel linearize_with_sweep(const ErrorModel& model, const SE3& camera_from_world, const PoseProblem& problem);

// Gauss-Newton in rounds, each of which leaves out the outliers of the one before.
PoseFit refine_pose(const ErrorModel& model, const SE3& camera_from_world, PoseProblem& problem);

}  // namespace plumbline
