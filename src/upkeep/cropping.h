// A crop takes away the landmarks outside its box, and the depth there from the stored images. So all that is built
// from an atlas is cropped without knowing of it.
#pragma once

#include "upkeep/draft.h"

namespace plumbline {

// Also drops the keyframes that neither stand in the box nor see into it, with their frames. Throws if that is all.
void crop_map(Draft& draft, MapId map, const Vector3& least, const Vector3& most);

// None if the keyframe's map has no box.
std::optional<DepthCut> depth_cut_of(const Atlas& atlas, KeyframeId id);

// Of every map that has a box. Tracking needs them, so in a later visit they go only at the end.
void remove_cropped_landmarks(Atlas& atlas);

}  // namespace plumbline
