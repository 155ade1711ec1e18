// Parts of a map that are small enough to adjust at once, whatever the size of the map.
#pragma once

#include <vector>

#include "sparse/atlas.h"

namespace plumbline {

// Their solver takes about 50 MB. No result may depend on the memory budget, so this does not.
constexpr std::size_t max_adjusted_observations = 120'000;

// The keyframes that are fewest edges away from this one, in order of id. All of a small map.
std::vector<KeyframeId> region_around(const Atlas& atlas, KeyframeId id,
                                      std::size_t max_observations = max_adjusted_observations);

// Regions that cover a map, and overlap where they meet. One for a small map.
std::vector<std::vector<KeyframeId>> regions_of(const Atlas& atlas, MapId map,
                                                std::size_t max_observations = max_adjusted_observations);

}  // namespace plumbline
