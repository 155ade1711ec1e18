// The atlas as users see it.
#pragma once

#include <vector>

#include "plumbline/results.h"
#include "sparse/atlas.h"

namespace plumbline {

bool is_of_earlier_visit(const Atlas& atlas, MapId map);

// Those of earlier visits first, so that one which is not recognised does not displace them. Then the largest: by the
// frames of the latest recording, then by keyframes.
std::vector<MapId> maps_by_size(const Atlas& atlas);

// Both in order of time.
Trajectory trajectory_of(const Atlas& atlas, MapId map);
SparseMap sparse_map_of(const Atlas& atlas, MapId map);

// Whether z points up, going by an IMU or by the floor that an edit has stood the map on.
bool is_upright(const Atlas& atlas, MapId map);

}  // namespace plumbline
