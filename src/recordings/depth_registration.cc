#include "recordings/depth_registration.h"

#include <algorithm>
#include <cmath>

namespace plumbline {

DepthRegistration::DepthRegistration(const Camera& depth, const Camera& colour, const Pose& colour_from_depth)
    : colour_(colour), depth_origin_(to_se3(colour_from_depth).translation.cast<float>()) {
  // Parallax stretches a slanted surface, which would leave cracks between patches that only touch.
  const double overlap = depth_origin_.isZero() ? 1.001 : 1.2;
  constexpr double max_reach_px = 32;
  const Lens lens(depth);
  const Matrix3 rotation = to_se3(colour_from_depth).rotation;
  const auto ray_through = [&](double x, double y) -> Vector3 {
    return rotation * lens.pinhole().backproject(lens.undistort({x, y}), 1);
  };
  const auto seen_at = [&](const Vector3& ray) { return colour_.distort(colour_.pinhole().project(ray)); };
  rays_.reserve(static_cast<std::size_t>(depth.width) * depth.height);
  for (int y = 0; y < depth.height; ++y) {
    for (int x = 0; x < depth.width; ++x) {
      const Vector3 ray = ray_through(x, y);
      const Vector2 centre = seen_at(ray);
      const Vector2 size =
          (seen_at(ray_through(x + 1, y)) - centre).cwiseAbs() + (seen_at(ray_through(x, y + 1)) - centre).cwiseAbs();
      const Vector2 reach = size.allFinite() ? Vector2((overlap / 2 * size).cwiseMin(max_reach_px)) : Vector2::Zero();
      rays_.push_back({ray.cast<float>(), reach.cast<float>()});
    }
  }
}

DepthImage DepthRegistration::apply(const DepthImage& depth) const {
  const Pinhole& pinhole = colour_.pinhole();
  DepthImage registered(pinhole.width, pinhole.height);
  const Vector2 last(pinhole.width - 1, pinhole.height - 1);
  // Far outside the image, the distortion polynomial may fold back into it.
  constexpr double margin_share = 0.05;
  const Vector2 margin = margin_share * colour_.ideal_bounds().sizes();
  const Eigen::AlignedBox2d bounds(colour_.ideal_bounds().min() - margin, colour_.ideal_bounds().max() + margin);
  for (std::size_t i = 0; i < rays_.size(); ++i) {
    const float depth_m = depth.pixels()[i];
    const Vector3f point = rays_[i].at_unit_depth * depth_m + depth_origin_;
    if (depth_m <= 0 || point.z() <= 0) continue;
    const Vector2 ideal = pinhole.project(point.cast<double>());
    if (!bounds.contains(ideal)) continue;
    const Vector2 centre = colour_.distort(ideal), reach = rays_[i].reach_px.cast<double>();
    const Vector2 low = (centre - reach).cwiseMax(0), high = (centre + reach).cwiseMin(last);
    if (!(low.x() <= high.x() && low.y() <= high.y())) continue;
    for (int y = static_cast<int>(std::ceil(low.y())); y <= high.y(); ++y) {
      for (int x = static_cast<int>(std::ceil(low.x())); x <= high.x(); ++x) {
        float& nearest = registered(x, y);
        if (nearest == 0 || point.z() < nearest) nearest = point.z();
      }
    }
  }
  return registered;
}

}  // namespace plumbline
