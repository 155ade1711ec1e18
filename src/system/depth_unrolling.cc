#include "system/depth_unrolling.h"

#include <algorithm>

#include "optimize/correction.h"

namespace plumbline {
namespace {

// All of a block moves as its middle does.
constexpr int block_width = 16, block_height = 8;

}  // namespace

DepthImage unrolled(DepthImage depth, const Lens& lens, const Vector6& sweep, double units_per_m) {
  if (sweep.isZero(0)) return depth;
  const int width = depth.width(), height = depth.height();
  const auto units = static_cast<float>(units_per_m);
  const bool has_units = std::ranges::all_of(std::span(depth.row(height / 2), width), [&](float depth_m) {
    return depth_m == std::round(depth_m * units) / units;
  });
  DepthImage result(width, height);
  double middle_m = 2;  // A block without depth in its middle takes that of the one before.
  for (int top = 0; top < height; top += block_height) {
    for (int left = 0; left < width; left += block_width) {
      const int right = std::min(left + block_width, width), bottom = std::min(top + block_height, height);
      const Eigen::Vector2i middle((left + right) / 2, (top + bottom) / 2);
      if (depth(middle.x(), middle.y()) > 0) middle_m = depth(middle.x(), middle.y());
      const Vector3 point = lens.pinhole().backproject(middle.cast<double>(), middle_m);
      const Vector3 caught = point + ((middle.y() + 0.5) / height - 0.5) * moved_by(sweep, point);
      if (caught.z() <= min_depth_m) continue;
      const Eigen::Vector2i shift = lens.pinhole().project(caught).array().round().cast<int>() - middle.array();
      const float farther = static_cast<float>(point.z() - caught.z()) * units;
      for (int y = std::max(top, -shift.y()); y < std::min(bottom, height - shift.y()); ++y) {
        const float* const source = depth.row(y + shift.y());
        float* const target = result.row(y);
        for (int x = std::max(left, -shift.x()), end = std::min(right, width - shift.x()); x < end; ++x) {
          // Adding and taking away 2²³ rounds, with no call to keep the loop from vectorising.
          const float seen = source[x + shift.x()], moved = seen * units + farther;
          const float value = has_units ? (moved + 0x1p23F) - 0x1p23F : moved;
          target[x] = seen > 0 && value > 0 ? value / units : 0;
        }
      }
    }
  }
  return result;
}

}  // namespace plumbline
