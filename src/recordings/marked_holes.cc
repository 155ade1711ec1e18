#include "recordings/marked_holes.h"

#include <fmt/format.h>

#include <cstring>

namespace plumbline {

std::optional<std::string> name_marked_holes(const ImageView& depth) {
  constexpr double min_marked_share = 0.01;  // A few pixels saturate in any far view.
  constexpr int pixel_step = 4;
  if (depth.format != PixelFormat::depth16) return std::nullopt;
  const std::size_t stride = depth.stride_bytes > 0 ? depth.stride_bytes : depth.width * sizeof(std::uint16_t);
  double marked = 0, all = 0;
  for (int y = 0; y < depth.height; y += pixel_step) {
    for (int x = 0; x < depth.width; x += pixel_step, ++all) {
      std::uint16_t value = 0;
      std::memcpy(&value, static_cast<const char*>(depth.data) + y * stride + x * sizeof value, sizeof value);
      if (value == UINT16_MAX) ++marked;
    }
  }
  if (marked <= min_marked_share * all) return std::nullopt;
  return fmt::format("{:.0f} % of a depth image have the value 65535, which is taken for a hole, as 0 is",
                     100 * marked / all);
}

}  // namespace plumbline
