// A depth camera's projector covers its infrared images with dots. They move with the camera, so they pass for a scene
// in which it stands still.
#pragma once

#include "base/image.h"

namespace plumbline {

// Whether most of the image is strewn with bright spots that stand alone. A scene's own texture has few that do, and
// dark ones among them.
bool shows_projector_dots(const GrayImage& image);

// A morphological opening: whatever is brighter than its surroundings and narrower than five pixels goes, and edges
// stay.
GrayImage without_dots(GrayImage image);

}  // namespace plumbline
