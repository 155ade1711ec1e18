// A frame's measured pose, and how far to trust it.
#pragma once

#include <optional>

#include "optimize/surface_alignment.h"
#include "sparse/local_map.h"
#include "tracking/matches.h"

namespace plumbline {

enum class Trust {
  none,
  partial,    // Nothing speaks against the pose, but in some direction it is only the guess.
  plausible,  // Determined. Good enough to follow a camera, but too little to believe a jump.
  firm,       // Too many matches to be chance.
};

// Of the landmarks that were followed in the image.
struct DepthTally {
  int asked = 0;
  int agreeing = 0;  // The sensor's depth is about the landmark's.
  int covered = 0;   // These were not found, since something nearer is in the way.
};

struct Placement {
  PoseFit fit;
  Matches matches;
  std::vector<UncertainPose> priors;      // The first is the guess.
  const View* nearest = nullptr;          // In the local map: the keyframe whose view is most like this one.
  std::optional<SurfaceAlignment> depth;  // Against that keyframe, if it was aligned and the two overlap.
  int possible_support = 0;               // If all that was looked for, and could be found, had been.
  double scene_depth_m = 1;
  Vector6 sweep = Vector6::Zero();  // The matches have been unrolled by this.
  DepthTally tally;
  Trust own_trust = Trust::none;  // Without the IMU and the wheels. The judge sets it.

  [[nodiscard]] const SE3& camera_from_world() const { return fit.camera_from_world.mean; }

  [[nodiscard]] double found_share() const { return fit.support / std::max<double>(1, possible_support); }

  // Both are false unless depth was aligned, and overlaps.
  [[nodiscard]] bool depth_agrees() const { return depth && depth->is_consistent(); }
  [[nodiscard]] bool depth_objects() const { return depth && !depth->is_consistent(); }

  // False also where there was too little to find.
  [[nodiscard]] bool finds_less_than(double share) const;

  // Whether the pose's deviation, in any direction, turns the view by less than this.
  [[nodiscard]] bool is_determined_to(double sigma_rad) const;

  // To the nearest keyframe, if depth alignment has measured it.
  [[nodiscard]] std::optional<PoseEdge> depth_edge() const;
};

// So loose that it only decides the directions about which the frame says nothing.
inline UncertainPose loosely(const SE3& camera_from_world) { return {camera_from_world, pose_information(0.2, 0.2)}; }

// Needs a local map that has a keyframe.
const View& nearest_view(const LocalMap& local_map, const SE3& camera_from_world, double scene_depth_m);

// Aligns a frame's surface with the nearest keyframe's. If the two agree, it adds the result to the priors, and says
// so.
bool add_depth_alignment(const Setup& setup, const Surface& surface, const SE3& camera_from_world,
                         Placement& placement);

Trust trust_in(const Placement& placement);

}  // namespace plumbline
