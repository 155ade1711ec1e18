// Finding a line again without detecting it: a few short searches across the place where it should be.
#pragma once

#include <optional>

#include "base/image.h"
#include "geometry/camera.h"
#include "geometry/segment.h"

namespace plumbline {

// How far along the unit normal an edge lies that gets brighter in that direction, up to about five pixels either way.
// Of several clear ones it takes the nearest.
std::optional<double> find_edge(const GrayImage& image, const Vector2& centre, const Vector2& normal);

// The straight edge near a predicted segment, as far along it as the image shows one. Both are in ideal pixels, and
// directed like a Keyline.
std::optional<Segment2> follow_edge(const GrayImage& image, const Lens& lens, const Segment2& predicted);

}  // namespace plumbline
