#include "mapping/map_scale.h"

#include <ranges>

#include "inertial/scale_fit.h"

namespace plumbline {
namespace {

// The relative deviation at which a scale is believed, and at which it is better than none at the end.
constexpr double believed_scale_sigma = 0.06, last_scale_sigma = 0.2;
constexpr double min_scale_change_sigmas = 1.5, min_scale_change = 0.01;
constexpr std::size_t keyframes_to_find_scale = 80, keyframes_to_check_scale = 1000;
constexpr int first_scale_check = 8;  // Then after twice as many keyframes, and so on.

}  // namespace

void rescale_map(MapId map, double factor, Atlas& atlas) {
  std::map<KeyframeId, double> factors;
  std::map<KeyframeId, SE3> poses;
  for (const KeyframeId id : atlas.keyframes_of(map)) {
    factors[id] = factor;
    (poses[id] = atlas.keyframes[id].camera_from_world).translation *= factor;
  }
  atlas.rescale_keyframes(factors);
  atlas.move_keyframes(poses);
}

void set_scale_unknown(MapId map, bool is_unknown, Atlas& atlas) {
  for (const KeyframeId id : atlas.keyframes_of(map)) atlas.keyframes[id].features.set_scale_unknown(is_unknown);
}

bool MapScale::add(KeyframeId id) {
  const Keyframe& keyframe = std::as_const(atlas_).keyframes[id];
  if (!setup_.is_mono() || !keyframe.inertial) return false;
  if (keyframe.features.is_scale_unknown()) return measure(keyframe.map, keyframes_to_find_scale, believed_scale_sigma);
  if (!scaled_.contains(keyframe.map) || ++keyframes_ < next_check_) return false;
  next_check_ *= 2;
  return measure(keyframe.map, keyframes_to_check_scale, believed_scale_sigma);
}

void MapScale::finish(MapId map) {
  if (setup_.is_mono() && (scaled_.contains(map) || atlas_.is_scale_unknown(map)))
    measure(map, keyframes_to_check_scale, last_scale_sigma);
}

bool MapScale::measure(MapId map, std::size_t max_keyframes, double max_sigma) {
  const KeyframeTable& keyframes = atlas_.keyframes;
  std::vector<KeyframeId> ids;
  for (const KeyframeId id :
       atlas_.census().maps().at(map).keyframes | std::views::reverse | std::views::take(max_keyframes)) {
    if (keyframes[id].inertial) ids.push_back(id);
  }
  if (ids.empty()) return false;
  std::ranges::reverse(ids);
  std::vector<UnscaledPose> path;
  for (KeyframeId before = KeyframeId::none; const KeyframeId id : ids) {
    const Keyframe& keyframe = keyframes[id];
    path.push_back({keyframe.camera_from_world, keyframe.features.scene_depth_m()});
    if (std::exchange(before, id) == keyframe.inertial->previous) path.back().steps = keyframe.inertial->steps;
  }
  const std::optional<ScaleFit> fit = fit_scale(path, keyframes[ids.back()].inertial->imu);
  if (!fit || !(fit->relative_sigma < max_sigma)) return false;
  const bool was_unknown = atlas_.is_scale_unknown(map);
  const double least_change = std::max(min_scale_change, min_scale_change_sigmas * fit->relative_sigma);
  if (!was_unknown && std::abs(std::log(fit->metres_per_unit)) < least_change) return false;

  rescale_map(map, fit->metres_per_unit, atlas_);
  for (std::size_t i = 0; i < ids.size(); ++i) atlas_.keyframes[ids[i]].inertial->motion = fit->motions[i];
  if (!was_unknown) return true;
  set_scale_unknown(map, false, atlas_);
  for (const KeyframeId id : atlas_.keyframes_of(map)) {
    Keyframe& keyframe = atlas_.keyframes[id];
    if (keyframe.is_origin) keyframe.gravity_in_camera = keyframe.camera_from_world.rotation * fit->gravity;
  }
  scaled_.insert(map);
  keyframes_ = 0;
  next_check_ = first_scale_check;
  return true;
}

}  // namespace plumbline
