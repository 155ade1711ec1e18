// Taking back a loop that has turned out to be false. All that was mapped since has then been laid over a place that
// only looks the same, and belongs with the keyframe that closed the loop.
#pragma once

#include "loops/loop_closing.h"

namespace plumbline {

// Whether it is clearly likelier that the loop was false than that this recognition is, or that both are true. It may
// trim the atlas.
bool speaks_against(const Setup& setup, KeyframeId id, const AnchoredPose& recognised, const ClosedLoop& loop,
                    Atlas& atlas);

// Parts the landmarks and edges that join the two places, and bends the map back. The frames from `first_frame` on go
// with the later keyframes.
void undo_loop(const Setup& setup, const ClosedLoop& loop, std::size_t first_frame, Atlas& atlas);

}  // namespace plumbline
