#pragma once

#include "plumbline/upkeep.h"
#include "upkeep/draft.h"

namespace plumbline {

// Joins those of the draft's maps that show one place, and adjusts them. There is a link, or none, for each input after
// the first.
MergeReport merge_maps_of(Draft& draft, std::span<const std::optional<SE3>> links);

// Full bundle adjustment.
void adjust_map(Draft& draft, MapId map);

}  // namespace plumbline
