// Where two sets of keyframes show the same surfaces.
#pragma once

#include <span>

#include "sparse/atlas.h"
#include "tracking/setup.h"

namespace plumbline {

// What a keyframe looks at, in the world: the point on its axis at the scene's depth.
Vector3 spot_of(const Keyframe& keyframe);

// Those of `ids` that look at a spot near one that some of `others` look at, in order. `others_from_own` brings them
// into one world, and `slack_m` is how wrong it may be.
std::vector<KeyframeId> keyframes_near(const Atlas& atlas, std::span<const KeyframeId> ids,
                                       std::span<const KeyframeId> others, const SE3& others_from_own, double slack_m);

// Whether the two have taken much the same views of a place, and find next to none of each other's features in them.
bool looks_different(const Setup& setup, const Atlas& atlas, std::span<const KeyframeId> own,
                     std::span<const KeyframeId> others, const SE3& others_from_own);

// Makes one map of two. Does nothing, and says so, if no two keyframes overlap.
bool join_maps_at(const Setup& setup, std::span<const KeyframeId> own, std::span<const KeyframeId> others,
                  const SE3& others_from_own, Atlas& atlas);

// Within one map: edges from aligning the depth of pairs, and shared landmarks where their views are alike.
void sew(const Setup& setup, std::span<const KeyframeId> own, std::span<const KeyframeId> others, Atlas& atlas);

}  // namespace plumbline
