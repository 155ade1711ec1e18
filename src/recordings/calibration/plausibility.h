// Values that a sensor could have, but that more often come from a slip.
#pragma once

#include <array>

#include "recordings/calibration.h"

namespace plumbline {

// Whether the principal point lies about where it does in an image of this size that was not cropped.
bool is_centred(const Camera& camera, int width, int height);

// The size of the image in whose middle the principal point would be.
std::array<int, 2> size_around_centre(const Camera& camera);

// Those of the calibration, and those of the rig that was made from it.
void name_doubts(const Calibration& calibration, const Rig& rig, Warnings& warnings);

}  // namespace plumbline
