#include "recordings/devices/orientation.h"

#include <algorithm>
#include <cmath>

namespace plumbline {

Orientation Orientation::nearest_to(const std::array<double, 4>& abcd) {
  const auto sign = [&](int index) { return abcd[index] < 0 ? -1 : 1; };
  const bool is_sideways = std::abs(abcd[1]) + std::abs(abcd[2]) > std::abs(abcd[0]) + std::abs(abcd[3]);
  return is_sideways ? Orientation{0, sign(1), sign(2), 0} : Orientation{sign(0), 0, 0, sign(3)};
}

DecodedImage Orientation::shown(DecodedImage stored) const {
  if (a == 1 && d == 1) return stored;
  DecodedImage image = DecodedImage::allocate(swaps_sides() ? stored.height : stored.width,
                                              swaps_sides() ? stored.width : stored.height, stored.format);
  const std::ptrdiff_t pixel = std::ssize(stored.bytes) / stored.height / stored.width, row = pixel * image.width;
  const std::ptrdiff_t corner = (a + c < 0 ? image.width - 1 : 0) * pixel + (b + d < 0 ? image.height - 1 : 0) * row;
  const std::ptrdiff_t per_x = a * pixel + b * row, per_y = c * pixel + d * row;
  const std::uint8_t* from = stored.bytes.data();
  for (int y = 0; y < stored.height; ++y) {
    for (int x = 0; x < stored.width; ++x, from += pixel)
      std::copy_n(from, pixel, &image.bytes[corner + x * per_x + y * per_y]);
  }
  return image;
}

}  // namespace plumbline
