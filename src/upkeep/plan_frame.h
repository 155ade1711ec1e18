// The frame of a map's floor plan. The atlas keeps it as a place without a name, so it follows its map through every
// edit and merge as places do. Where maps have joined, the first counts.
#pragma once

#include <optional>

#include "sparse/atlas.h"

namespace plumbline {

inline bool is_plan_frame(const NamedPose& place) { return place.name.empty(); }

// plan_from_world, once it has been settled.
std::optional<SE3> plan_frame_of(const Atlas& atlas, MapId map);
void set_plan_frame(Atlas& atlas, MapId map, const SE3& plan_from_world);

}  // namespace plumbline
