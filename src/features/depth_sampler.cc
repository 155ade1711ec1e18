#include "features/depth_sampler.h"

namespace plumbline {

DepthSampler::DepthSampler(const DepthReader& depth, const Lens& lens, const SE3& depth_from_colour)
    : depth_(depth),
      lens_(lens),
      depth_from_colour_(depth_from_colour),
      moved_(!depth_from_colour.rotation.isIdentity(1e-4) || !depth_from_colour.translation.isZero(1e-4)) {}

float DepthSampler::measured_at(const Vector2& ideal_pixel) const {
  if (lens_.distorts() && !lens_.ideal_bounds().contains(ideal_pixel)) return 0;
  const Vector2 raw = lens_.distort(ideal_pixel).array() + 0.5;
  if (!(raw.x() >= 0 && raw.y() >= 0 && raw.x() < depth_.width() && raw.y() < depth_.height())) return 0;
  return depth_(static_cast<int>(raw.x()), static_cast<int>(raw.y()));
}

// Where a ray lands in the depth image depends on its depth, but only slightly: a first reading settles it.
float DepthSampler::at(const Vector2& ideal_pixel) const {
  const float unmoved = measured_at(ideal_pixel);
  if (!moved_) return unmoved;
  constexpr double typical_depth_m = 2;
  return at(ideal_pixel, unmoved > 0 ? unmoved : typical_depth_m);
}

float DepthSampler::at(const Vector2& ideal_pixel, double expected_m) const {
  const Pinhole& pinhole = lens_.pinhole();
  const Vector3 ray = depth_from_colour_.rotation * pinhole.backproject(ideal_pixel, 1);
  const Vector3 guess = ray * expected_m + depth_from_colour_.translation;
  const float measured = measured_at(pinhole.project(guess));
  return measured > 0 ? std::max(0.0, (measured - depth_from_colour_.translation.z()) / ray.z()) : 0;
}

}  // namespace plumbline
