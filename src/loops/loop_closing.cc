#include "loops/loop_closing.h"

#include <algorithm>
#include <map>

#include "geometry/so3.h"
#include "loops/pose_graph.h"
#include "mapping/fusion.h"
#include "mapping/map_scale.h"
#include "mapping/neighbourhood.h"

namespace plumbline {
namespace {

// Up to this change of view, landmarks are within reach of fusion as they are.
constexpr double negligible_drift_rad = 0.015, negligible_scale_drift = 0.05;

// Over a shorter way, a small difference is as much the error of recognition as it is drift. That error grows by this
// much again for each scene depth between the two cameras, since the landmarks were then placed from further off.
constexpr double recognition_error_rad = 0.04;
constexpr double min_loop_scene_depths = 2;

// Nor is it a loop to look back along the way that one has come. That is this many times the distance, at most.
constexpr double min_loop_detour = 1.5;

constexpr int keyframes_fused_per_side = 6;

// A loop's edge is weak, since the fused landmarks carry the same evidence.
constexpr double loop_edge_sigma_rad = 0.02;

// Two maps that know gravity are only turned about it. Returns whether that has left a tilt at the seam.
bool merge_maps(KeyframeId id, const AnchoredPose& recognised, Atlas& atlas) {
  const MapId own = atlas.keyframes[id].map, other = atlas.keyframes[recognised.anchor].map;
  const SE3& camera_from_own = atlas.keyframes[id].camera_from_world;
  SE3 camera_from_other = atlas.camera_from_world(recognised);
  const std::optional<Vector3> own_gravity = atlas.gravity_of(own), other_gravity = atlas.gravity_of(other);
  if (own_gravity && other_gravity) {
    camera_from_other =
        SE3{rotation_between(camera_from_other.rotation * *other_gravity, camera_from_own.rotation * *own_gravity)} *
        camera_from_other;
  }
  const SE3 own_from_other = camera_from_own.inverse() * camera_from_other;
  const SE3 younger_from_older = own > other ? own_from_other : own_from_other.inverse();
  std::map<KeyframeId, SE3> poses;
  for (const KeyframeId member : atlas.keyframes_of(std::max(own, other))) {
    Keyframe& keyframe = atlas.keyframes[member];
    keyframe.map = std::min(own, other);
    keyframe.is_origin = false;
    keyframe.gravity_in_camera.reset();
    poses[keyframe.id] = (keyframe.camera_from_world * younger_from_older).normalized();
  }
  atlas.move_keyframes(poses);
  return own_gravity && other_gravity;
}

// Gives two maps one unit: metres if either has them, or else that of the older. The pose follows its anchor's map.
void match_sizes(KeyframeId id, double scale, AnchoredPose& recognised, Atlas& atlas) {
  const MapId own = atlas.map_of(id), other = atlas.map_of(recognised.anchor);
  const bool is_own_unknown = atlas.is_scale_unknown(own), is_other_unknown = atlas.is_scale_unknown(other);
  if (!is_own_unknown && !is_other_unknown) return;
  const bool own_gives_way = is_own_unknown && (!is_other_unknown || own > other);
  rescale_map(own_gives_way ? own : other, own_gives_way ? scale : 1 / scale, atlas);
  set_scale_unknown(own_gives_way ? own : other, is_own_unknown && is_other_unknown, atlas);
  if (!own_gives_way) recognised.camera_from_anchor.translation /= scale;
}

std::vector<KeyframeId> side_of(const Atlas& atlas, KeyframeId id) {
  std::vector<KeyframeId> side = best_covisible(atlas, id, keyframes_fused_per_side - 1);
  side.insert(side.begin(), id);
  return side;
}

}  // namespace

Closure close_loop(const Setup& setup, KeyframeId id, const AnchoredPose& found, Atlas& atlas, ClosedLoop* closed,
                   double scale) {
  AnchoredPose recognised = found;
  if (atlas.map_of(id) != atlas.map_of(found.anchor)) match_sizes(id, std::exchange(scale, 1), recognised, atlas);
  const Keyframe& keyframe = atlas.keyframes[id];
  const double depth_m = keyframe.features.scene_depth_m();
  const SE3 true_pose = atlas.camera_from_world(recognised);

  const auto bend = [&](PoseGraph graph) {
    const double depth_before_m = atlas.keyframes[recognised.anchor].features.scene_depth_m();
    graph.relax(id, recognised, scale);
    graph.apply(atlas);
    recognised.camera_from_anchor.translation *=
        atlas.keyframes[recognised.anchor].features.scene_depth_m() / depth_before_m;
  };

  Closure closure = Closure::fused;
  if (keyframe.map != atlas.keyframes[recognised.anchor].map) {
    closure = Closure::merge;
    if (merge_maps(id, recognised, atlas)) bend(PoseGraph(setup, atlas, keyframe.map));
  } else if (view_change_rad(keyframe.camera_from_world, true_pose, depth_m) > negligible_drift_rad ||
             std::abs(std::log(scale)) > negligible_scale_drift) {
    PoseGraph graph(setup, atlas, keyframe.map);
    const double surprise = graph.surprise(id, recognised, scale);
    const SE3 drift = keyframe.camera_from_world * true_pose.inverse();
    if (!(surprise <= max_loop_surprise)) return Closure::refused;
    const double distance_m = recognised.camera_from_anchor.translation.norm();
    const double near_m = std::max(min_loop_scene_depths * depth_m, min_loop_detour * distance_m);
    const bool is_near = path_lengths_m(atlas, id, near_m).contains(recognised.anchor);
    if (!is_near || drift.angle_rad() > recognition_error_rad * (1 + distance_m / depth_m)) {
      closure = Closure::loop;
      if (closed != nullptr) {
        const std::vector<KeyframeId> approach = side_of(atlas, id);
        const SE3 tracked = keyframe.camera_from_world * atlas.camera_from_world({recognised.anchor}).inverse();
        *closed = {id, {recognised.anchor, tracked}, surprise, {approach.begin(), approach.end()}, scale};
      }
      bend(std::move(graph));
    }
  }

  const std::vector<KeyframeId> here = side_of(atlas, id), there = side_of(atlas, recognised.anchor);
  fuse_landmarks(setup, there, here, atlas);
  fuse_landmarks(setup, here, there, atlas);
  atlas.add_edge(id,
                 {recognised.anchor,
                  {recognised.camera_from_anchor, pose_information(loop_edge_sigma_rad, loop_edge_sigma_rad * depth_m)},
                  closure != Closure::fused});
  return closure;
}

}  // namespace plumbline
