// From "looks like that keyframe" to "is there". A wrong answer is far worse than none.
#pragma once

#include <functional>
#include <optional>

#include "loops/place_index.h"
#include "sparse/local_map.h"
#include "tracking/setup.h"

namespace plumbline {

struct Recognition {
  AnchoredPose pose;
  LocalMap local_map;  // Around the anchor.
  double scale = 1;    // Of a keyframe: a length there, over the same one around the keyframe.
};

// Where a single frame was taken, in any map. Keyframes that `is_possible` rules out are not tried.
std::optional<Recognition> recognise_frame(const Setup& setup, const Atlas& atlas, const PlaceIndex& index,
                                           const Features& features,
                                           const std::function<bool(KeyframeId)>& is_possible = {});

// Where a keyframe was taken, going by keyframes that it is not yet connected to. Its neighbours must agree.
std::optional<Recognition> recognise_keyframe(const Setup& setup, const Atlas& atlas, const PlaceIndex& index,
                                              KeyframeId id);

}  // namespace plumbline
