// An atlas's visits, loops and places, as users number them.
#pragma once

#include "plumbline/upkeep.h"
#include "store/annals_file.h"

namespace plumbline {

// The earlier keyframe and the later one, in the order of the later.
std::vector<std::pair<KeyframeId, KeyframeId>> loops_of(const Atlas& atlas);

std::vector<Place> places_of(const Atlas& atlas);
std::vector<Visit> visits_of(const AtlasFile& file, const Atlas& atlas);
std::vector<Loop> describe_loops(const AtlasFile& file, const Atlas& atlas);

// In order of time. Throws if there is no such visit.
Trajectory trajectory_of_visit(const AtlasFile& file, const Atlas& atlas, int visit, MapId map);

// Of the latest visit that has frames in the map.
Trajectory latest_trajectory(const AtlasFile& file, const Atlas& atlas, MapId map);

// These throw if there is none with this number.
MapId numbered_map(std::span<const MapId> maps, int number);
const View& numbered_keyframe(std::span<const View> keyframes, int number);

// Throws unless it is a rigid motion. The quaternion may have been rounded.
SE3 checked_pose(const Pose& pose, std::string_view name);

// A pose in a map, anchored to the keyframe whose view is most like it.
AnchoredPose anchored_in(const Atlas& atlas, std::span<const KeyframeId> keyframes, const SE3& camera_from_world);

}  // namespace plumbline
