// What one camera saw, as another in the same place would have seen it.
#pragma once

#include "dense/dense_map.h"
#include "features/features.h"

namespace plumbline::stored {

class CameraChange {
 public:
  CameraChange(const Camera& from, const Camera& to);

  // Ideal pixels map linearly, so a feature keeps its ray. It takes the level whose pixels span the nearest angle.
  void apply(Features& features, double from_scale_factor, const KeypointOptions& to_pyramid) const;

  // Each pixel takes the nearest one, since depths must not be blended. What the first camera did not see has no depth.
  [[nodiscard]] RgbdImage apply(RgbdImage images) const;

 private:
  [[nodiscard]] Surface resample(const Surface& surface) const;

  // The first camera's raw pixel on the ray through a raw pixel of the second.
  [[nodiscard]] std::optional<Eigen::Vector2i> source_of(const Vector2& raw) const;

  Lens from_;
  Lens to_;
  bool is_same_;
};

}  // namespace plumbline::stored
