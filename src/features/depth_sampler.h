#pragma once

#include "base/depth_reader.h"
#include "geometry/camera.h"
#include "geometry/se3.h"

namespace plumbline {

// Reads a depth image at ideal pixels of the colour image, although the camera may have moved between the two.
class DepthSampler {
 public:
  // Keeps references to the image and the lens.
  DepthSampler(const DepthReader& depth, const Lens& lens, const SE3& depth_from_colour = {});

  // The depth of the nearest measurement, in the colour camera's frame. Zero where there is none.
  [[nodiscard]] float at(const Vector2& ideal_pixel) const;

  // The same for a point that should have about this depth, which saves a reading.
  [[nodiscard]] float at(const Vector2& ideal_pixel, double expected_m) const;

 private:
  [[nodiscard]] float measured_at(const Vector2& ideal_pixel) const;

  DepthReader depth_;
  const Lens& lens_;
  SE3 depth_from_colour_;
  bool moved_;
};

}  // namespace plumbline
