#include "upkeep/plan_frame.h"

#include <algorithm>

namespace plumbline {

std::optional<SE3> plan_frame_of(const Atlas& atlas, MapId map) {
  for (const NamedPose& place : atlas.annals.places) {
    if (is_plan_frame(place) && atlas.map_of(place.pose.anchor) == map) return atlas.camera_from_world(place.pose);
  }
  return std::nullopt;
}

// No adjustment moves a map's origin, so the plan stays where it is in the world.
void set_plan_frame(Atlas& atlas, MapId map, const SE3& plan_from_world) {
  std::vector<NamedPose>& places = atlas.annals.places;
  std::erase_if(places,
                [&](const NamedPose& place) { return is_plan_frame(place) && atlas.map_of(place.pose.anchor) == map; });
  const KeyframeTable& keyframes = atlas.keyframes;
  const KeyframeId origin =
      std::ranges::max(atlas.keyframes_of(map), {}, [&](KeyframeId id) { return keyframes[id].is_origin; });
  places.insert(std::ranges::partition_point(places, is_plan_frame),
                {"", {origin, plan_from_world * keyframes[origin].camera_from_world.inverse()}});
}

}  // namespace plumbline
