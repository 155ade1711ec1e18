#pragma once

#include "tracking/tracked_frame.h"

namespace plumbline {

// Rounds a new keyframe's features and patches, far below their noise. Those digits would be a tenth of the atlas, and
// what is stored has to be what is used.
void drop_idle_digits(const Lens& lens, NewKeyframe& keyframe);

}  // namespace plumbline
