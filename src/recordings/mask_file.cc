#include <algorithm>

#include "base/pixels.h"
#include "io/image_file.h"
#include "plumbline/error.h"
#include "plumbline/rig.h"

namespace plumbline {
namespace {

// Black is darker than this part of the brightest pixel, since a JPEG is inexact and some masks hold only 0 and 1.
constexpr int darkest_share = 4;

}  // namespace

Mask Mask::load(const std::filesystem::path& file) {
  const DecodedImage image = read_image(file);
  std::vector<float> values;
  if (image.can_hold_depth()) {
    const std::size_t bytes = image.format == PixelFormat::gray16 ? 2 : 4;
    for (auto sample = image.bytes.begin(); sample != image.bytes.end(); sample += bytes)
      values.push_back(std::any_of(sample, sample + bytes, [](std::uint8_t byte) { return byte != 0; }) ? 1 : 0);
  } else {
    const ColourImage colour = to_colour(image.view());
    for (const Rgb& rgb : colour.pixels()) values.push_back(std::ranges::max(rgb));
  }
  const float brightest = std::ranges::max(values);
  Mask mask{image.width, image.height};
  for (const float value : values) mask.pixels.push_back(darkest_share * value > brightest ? UINT8_MAX : 0);
  if (brightest == 0) throw Error("the mask " + file.string() + " is all black. Only what is to be ignored should be");
  return mask;
}

}  // namespace plumbline
