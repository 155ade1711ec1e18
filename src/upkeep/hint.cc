#include "upkeep/hint.h"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "upkeep/seam.h"

namespace plumbline {
namespace {

constexpr std::size_t max_surrounding_keyframes = 100;
constexpr std::size_t keyframes_for_depth = 9;
constexpr double surroundings_scene_depths = 4;  // From the camera to the spots that those keyframes look at.

constexpr double min_hinted_overlap = 0.4;
constexpr double max_hinted_conflict = 0.04;

constexpr std::size_t max_hinted_keyframes = 40;

}  // namespace

const SeenShape& Surroundings::of(const Setup& setup, const Atlas& atlas, MapId map, const SE3& camera_from_world) {
  const Vector3 position = camera_from_world.inverse().translation;
  if (map == map_ && (position - centre_).norm() < depth_m_) return *shape_;
  map_ = map;
  centre_ = position;
  std::vector<std::pair<double, KeyframeId>> by_distance;
  for (const KeyframeId id : atlas.keyframes_of(map))
    by_distance.emplace_back((spot_of(atlas.keyframes[id]) - position).norm(), id);
  std::ranges::sort(by_distance);
  by_distance.resize(std::min(by_distance.size(), max_surrounding_keyframes));
  depth_m_ = 0;
  const std::span nearest = std::span(by_distance).first(std::min(by_distance.size(), keyframes_for_depth));
  for (const auto& [distance_m, id] : nearest)
    depth_m_ += atlas.keyframes[id].features.scene_depth_m() / nearest.size();
  keyframes_.clear();
  for (const auto& [distance_m, id] : by_distance) {
    if (keyframes_.empty() || distance_m < surroundings_scene_depths * depth_m_) keyframes_.push_back(id);
  }
  return shape_.emplace(setup, SeenShape::spacing_for(depth_m_), keyframes_.size(),
                        [&](std::size_t index) { return atlas.light_view(keyframes_[index]); });
}

std::optional<SE3> settle_views(const Setup& setup, const SeenShape& map, std::span<const View> views,
                                const RoughPose& rough) {
  const std::optional<ShapeMatch> match = match_shape_near(map, SeenShape(setup, map.spacing_m(), views), rough);
  if (!match || match->agreement.overlap < min_hinted_overlap || match->agreement.conflict > max_hinted_conflict)
    return std::nullopt;
  return match->target_from_source;
}

std::string hint_was_elsewhere(const SE3& hinted_from_world, const SE3& camera_from_world) {
  const SE3 error = hinted_from_world * camera_from_world.inverse();
  return fmt::format(
      "the initial pose was not used: the camera was recognised {:.1f} m and {:.0f}° from it. It is "
      "world_from_camera, with the camera's z forward and y down",
      error.translation.norm(), error.angle_rad() * 180 / std::numbers::pi);
}

std::string hint_was_not_borne_out() {
  return "the initial pose was not used: what the camera saw does not fit the map there. It has to be "
         "world_from_camera, with the camera's z forward and y down, within about 0.5 m and 15°. A stereo rig is "
         "found by appearance alone";
}

bool HintedJoin::follow(const AnchoredPose& pose, bool is_keyframe, Atlas& atlas) {
  if (is_over_) return false;
  const bool is_first = !hinted_frame_;
  if (is_first) hinted_frame_ = pose;
  if (has_met(atlas) || !(is_keyframe || is_first)) return false;
  keyframes_.push_back(pose.anchor);
  if (keyframes_.size() >= max_hinted_keyframes) return finish(atlas);
  if (keyframes_.size() < next_attempt_) return false;
  next_attempt_ += 1 + next_attempt_ / 4;
  return is_over_ = attempt(atlas);
}

bool HintedJoin::finish(Atlas& atlas) {
  if (is_over_ || !hinted_frame_ || has_met(atlas)) return false;
  is_over_ = true;
  if (attempt(atlas)) return true;
  warnings_.push_back(hint_was_not_borne_out());
  return false;
}

bool HintedJoin::has_met(const Atlas& atlas) {
  if (atlas.map_of(hinted_frame_->anchor) != atlas.map_of(hint_.anchor)) return false;
  const SE3 hinted = atlas.camera_from_world(hint_), found = atlas.camera_from_world(*hinted_frame_);
  if (!around(hinted).allows(found.inverse() * hinted)) warnings_.push_back(hint_was_elsewhere(hinted, found));
  return is_over_ = true;
}

bool HintedJoin::attempt(Atlas& atlas) {
  const Atlas& known = atlas;
  const SE3 hinted = known.camera_from_world(hint_), own = known.camera_from_world(*hinted_frame_);
  std::vector<View> views;
  std::vector<KeyframeId> ids;
  for (const KeyframeId id : keyframes_) {
    const Keyframe* const keyframe = known.keyframes.find(id);
    if (keyframe == nullptr || keyframe->map != known.map_of(hinted_frame_->anchor)) continue;
    views.push_back(known.light_view(id));
    ids.push_back(id);
  }
  Surroundings surroundings;
  const SeenShape& map = surroundings.of(setup_, known, known.map_of(hint_.anchor), hinted);
  const std::optional<SE3> world_from_own =
      settle_views(setup_, map, views, {hinted.inverse() * own, own.inverse().translation});
  if (!world_from_own || !join_maps_at(setup_, ids, surroundings.keyframes(), *world_from_own, atlas)) return false;
  sew(setup_, ids, surroundings.keyframes(), atlas);
  return true;
}

}  // namespace plumbline
