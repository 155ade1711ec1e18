#pragma once

#include <optional>
#include <vector>

#include "features/features.h"
#include "inertial/imu_model.h"
#include "optimize/pose_term.h"
#include "sparse/features_handle.h"
#include "sparse/landmark.h"

namespace plumbline {

// A keyframe as tracking needs it. Its features never change, so copies share them.
struct View {
  KeyframeId id = KeyframeId::none;
  MapId map = MapId::none;
  std::int64_t time_ns = 0;
  SE3 camera_from_world;
  FeaturesHandle features;

  // About the world's origin.
  void rescale(double factor) {
    camera_from_world.translation *= factor;
    features.rescale(factor);
  }
};

// A pose that follows a keyframe wherever optimisation takes it.
struct AnchoredPose {
  KeyframeId anchor = KeyframeId::none;
  SE3 camera_from_anchor;
};

// A measurement of where one camera is relative to a keyframe, other than through landmarks.
struct PoseEdge {
  KeyframeId source = KeyframeId::none;
  UncertainPose camera_from_source;
  bool is_loop = false;  // It joined two visits of one place.
};

// How firmly shared landmarks hold a keyframe to an earlier one: the information of camera_from_source.
struct Tie {
  KeyframeId source = KeyframeId::none;
  Matrix6 information = Matrix6::Zero();
};

// Just enough for a keyframe that sees few landmarks to follow its neighbour.
inline Matrix6 unmeasured_edge_information(double length_m = 1) { return pose_information(0.1, 0.1 * length_m); }

// What an IMU adds to a keyframe.
struct InertialLink {
  static constexpr double max_duration_s = 8;  // Over a longer time it says next to nothing.

  Motion motion;
  ImuModel imu;
  KeyframeId previous = KeyframeId::none;  // None at the start of a chain.
  ImuSteps steps;                          // From there to here.
};

struct Keyframe : View {
  bool is_origin = false;                // It defines its map's world frame, and never moves.
  PerKind<LandmarkIds> landmarks;        // One for each feature; most are none.
  std::vector<PoseEdge> edges;           // At most one joins two keyframes, and together they join all of a map.
  std::vector<KeyframeId> edge_targets;  // The keyframes that hold an edge from this one.
  std::optional<InertialLink> inertial;
  std::optional<Vector3> gravity_in_camera;  // Only an origin has it, for all of its map.

  // Kept so that a pose graph need not read the landmarks. None when they have to be measured again.
  std::optional<std::vector<Tie>> ties;

  [[nodiscard]] std::vector<KeyframeId> edge_neighbours() const {
    std::vector<KeyframeId> neighbours = edge_targets;
    for (const PoseEdge& edge : edges) neighbours.push_back(edge.source);
    return neighbours;
  }
};

// A single camera takes its depths from the steps between keyframes, so a step counts this many times as much for it.
constexpr double mono_step_weight = 2.5;

// How differently two cameras see a scene at the given depth: about the angle by which the view has changed.
inline double view_change_rad(const SE3& a_from_world, const SE3& b_from_world, double scene_depth_m) {
  const SE3 a_from_b = a_from_world * b_from_world.inverse();
  return a_from_b.angle_rad() + a_from_b.translation.norm() / scene_depth_m;
}

}  // namespace plumbline
