// Replacing the keyframes of a place that has changed.
//
// Tracking takes a keyframe where it knows of none nearby. So an outdated one is kept from its sight, and goes once
// another stands in its place. With it go its images, and the landmarks that no other keyframe sees.
#pragma once

#include <span>

#include "sparse/local_map.h"
#include "tracking/tracked_frame.h"

namespace plumbline {

// For a frame that revisits its anchor. What that keyframe saw from here should be found from here.
void count_misses(const TrackedFrame& frame, Atlas& atlas);

// Whether much of what used to be found from this keyframe no longer is.
bool is_outdated(const Atlas& atlas, KeyframeId id);

// If all are outdated, the first stays.
void hide_outdated_views(const Atlas& atlas, LocalMap& local_map);

// Removes those of the keyframes that are outdated, and that the newest stands in for.
void replace_outdated(std::span<const KeyframeId> keyframes, KeyframeId newest, Atlas& atlas);

}  // namespace plumbline
