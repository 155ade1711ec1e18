// Keeping the map as large as the place, however long the camera stays in it.
#pragma once

#include <span>

#include "sparse/atlas.h"

namespace plumbline {

// Removes, of the landmarks that these keyframes see, those that tracking keeps missing and those that no later
// keyframe has confirmed.
void cull_landmarks(std::span<const KeyframeId> keyframes, KeyframeId newest, Atlas& atlas);

// Removes those of the keyframes that add nothing to their neighbours. In a change of view, a step counts
// `step_weight` times.
void cull_keyframes(std::span<const KeyframeId> keyframes, KeyframeId newest, Atlas& atlas, double step_weight = 1);

}  // namespace plumbline
