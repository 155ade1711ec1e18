#pragma once

#include "tracking/placement.h"

namespace plumbline {

// Takes out of a future keyframe whatever stands in space that an earlier one saw to be empty. It has moved, and
// would drag the camera along if it became part of the map. A thing that stays is mapped one keyframe later.
//
// Matched features are kept, and their matches renumbered. The features need indexing afterwards.
void remove_intruders(const Setup& setup, const View& earlier, const SE3& camera_from_world, Matches& matches,
                      Features& features);

}  // namespace plumbline
