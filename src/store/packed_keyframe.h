// All that dense mapping needs of a keyframe but its pose, as bytes for another process.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "geometry/segment.h"
#include "store/images.h"

namespace plumbline {

struct PackedKeyframe {
  std::int32_t id = 0;
  std::int64_t time_ns = 0;
  Rig rig;
  SE3 depth_from_colour;
  std::vector<Segment2> lines;  // In the depth image's ideal pixels.
  stored::ImageRows images;     // As the atlas holds them,
  stored::Rigs image_rigs;      // which may be as an earlier recording's camera took them.

  [[nodiscard]] std::string to_bytes() const;
  static PackedKeyframe from_bytes(std::string_view bytes);

  // As `rig` would have taken them.
  [[nodiscard]] RgbdImage decode_images(stored::ImageDecoder& decoder) const;
};

}  // namespace plumbline
