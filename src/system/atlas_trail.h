// Where the camera has been, for a floor plan.
#pragma once

#include <span>

#include "dense/trail.h"
#include "store/atlas_file.h"

namespace plumbline {

// Through all visits that the file holds, then `loaded`, then the atlas's own frames.
Trail trail_of(const AtlasFile& file, const Atlas& atlas, MapId map, std::span<const FramePose> loaded = {});

}  // namespace plumbline
