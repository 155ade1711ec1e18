// Someone's word on roughly where the camera is. It is believed only once the map's shape bears it out.
#pragma once

#include <optional>
#include <string>

#include "sparse/atlas.h"
#include "upkeep/shape_search.h"

namespace plumbline {

// The shape of a map around a camera, kept for as long as the camera stays near.
class Surroundings {
 public:
  const SeenShape& of(const Setup& setup, const Atlas& atlas, MapId map, const SE3& camera_from_world);
  [[nodiscard]] std::span<const KeyframeId> keyframes() const { return keyframes_; }

 private:
  MapId map_ = MapId::none;
  Vector3 centre_ = Vector3::Zero();
  double depth_m_ = 0;
  std::vector<KeyframeId> keyframes_;
  std::optional<SeenShape> shape_;
};

// Where views that are roughly placed in a map belong in it. Little of what they show may be new.
std::optional<SE3> settle_views(const Setup& setup, const SeenShape& map, std::span<const View> views,
                                const RoughPose& rough);

// How far a camera's pose may be from its hint.
inline RoughPose around(const SE3& camera_from_world) { return {{}, camera_from_world.inverse().translation}; }

std::string hint_was_elsewhere(const SE3& hinted_from_world, const SE3& camera_from_world);
std::string hint_was_not_borne_out();

// While mapping: joins the map that the camera has begun to the one that the hint is in.
class HintedJoin {
 public:
  HintedJoin(const Setup& setup, const AnchoredPose& hint) : setup_(setup), hint_(hint) {}

  // Takes each frame that follows the hint, once it is in the atlas. Returns whether it has joined two maps.
  bool follow(const AnchoredPose& pose, bool is_keyframe, Atlas& atlas);

  // At the end, with all that the camera has seen.
  bool finish(Atlas& atlas);

  [[nodiscard]] std::vector<std::string> warnings() const { return warnings_; }

 private:
  bool has_met(const Atlas& atlas);
  bool attempt(Atlas& atlas);

  const Setup& setup_;
  AnchoredPose hint_;
  std::optional<AnchoredPose> hinted_frame_;
  std::vector<KeyframeId> keyframes_;
  std::size_t next_attempt_ = 1;
  bool is_over_ = false;
  std::vector<std::string> warnings_;
};

}  // namespace plumbline
