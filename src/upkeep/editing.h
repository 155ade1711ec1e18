#pragma once

#include "plumbline/upkeep.h"
#include "upkeep/draft.h"

namespace plumbline {

// To a draft of one atlas, whose visits these are. The world frame, the crop and the places with a pose are those of
// the map with this number.
EditReport apply_edit(Draft& draft, std::span<const Visit> visits, const Edit& edit, int map);

}  // namespace plumbline
