// From the views that callers pass to the images that the stages work on.
#pragma once

#include "base/image.h"
#include "plumbline/frame.h"
#include "plumbline/rig.h"

namespace plumbline {

// Throws an Error that says how the frame's images differ from what the rig delivers.
void check_frame(const Frame& frame, const Rig& rig);

// These expect views that check_frame has passed.
GrayImage to_gray(const ImageView& view);
ColourImage to_colour(const ImageView& view);
Rgb colour_at(const ImageView& view, int x, int y);
DepthImage to_depth(const ImageView& view, double units_per_m);

// The frame's images and times, with pixels of their own.
Frame with_own_pixels(const Frame& frame);

}  // namespace plumbline
