#pragma once

#include "base/image.h"
#include "geometry/camera.h"

namespace plumbline {

// A depth image as a global shutter would have taken it, to about a pixel. Its values stay multiples of the sensor's
// unit, which the atlas stores in half the room.
DepthImage unrolled(DepthImage depth, const Lens& lens, const Vector6& sweep, double units_per_m);

}  // namespace plumbline
