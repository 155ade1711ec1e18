#pragma once

#include <functional>
#include <optional>
#include <string_view>

#include "dense/dense_map.h"

namespace plumbline {

// Posed images that wait on the disk.
struct PosedShot {
  std::int64_t time_ns = 0;
  SE3 camera_from_world;
  SE3 depth_from_colour;
  std::function<std::optional<RgbdImage>()> read;
};

// Is told of each step's progress, and may throw to end the work.
using ProgressReport = std::function<void(std::string_view step, std::size_t done, std::size_t total)>;

}  // namespace plumbline
