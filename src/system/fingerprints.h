#pragma once

#include "base/depth_reader.h"

namespace plumbline {

// Of some rows of an image. Zero if those are blank.
std::size_t fingerprint_of(const ImageView& image);

// Whether slanted surfaces are as flat as the depth's unit allows, which no real sensor manages.
bool is_without_noise(const DepthReader& depth, double units_per_m);

}  // namespace plumbline
