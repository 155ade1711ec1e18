#pragma once

#include "sparse/atlas.h"
#include "tracking/setup.h"

namespace plumbline {

// Gives a keyframe its ties, unless it has them. Each of its observations counts once, towards the latest earlier
// keyframe that sees the same landmark.
void measure_ties(const Setup& setup, KeyframeId id, Atlas& atlas);

}  // namespace plumbline
