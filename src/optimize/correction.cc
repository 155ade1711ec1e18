#include "optimize/correction.h"

#include <algorithm>
#include <span>

namespace plumbline {
namespace {

constexpr double max_depth_baselines = 5000;  // For a point whose disparity a correction takes away altogether.

}  // namespace

double row_time_of(const Lens& lens, const Vector2& ideal_pixel) {
  const Vector2 inside = ideal_pixel.cwiseMax(lens.ideal_bounds().min()).cwiseMin(lens.ideal_bounds().max());
  return std::clamp((lens.distort(inside).y() + 0.5) / lens.pinhole().height, 0.0, 1.0) - 0.5;
}

double inverse_depth_per_yaw(const ErrorModel& model, const Vector3& point) {
  if (model.baseline_direction.isZero()) return 0;
  return (1 + square(model.baseline_direction.dot(point) / point.z())) / model.depth.virtual_baseline_m;
}

Vector3 rolled(const Lens& lens, const Vector6& sweep, const Vector3& point) {
  if (sweep.isZero(0) || point.z() <= min_depth_m) return point;
  return point + row_time_of(lens, lens.pinhole().project(point)) * moved_by(sweep, point);
}

Vector3 corrected(const ErrorModel& model, const Correction& correction, Vector3 seen, bool is_depth_measured) {
  if (seen.z() <= min_depth_m) return seen;
  if (is_depth_measured && correction.right_yaw_rad != 0) {
    const double inverse_depth = 1 / seen.z() - correction.right_yaw_rad * inverse_depth_per_yaw(model, seen);
    seen /= seen.z() * std::max(inverse_depth, 1 / (max_depth_baselines * model.depth.virtual_baseline_m));
  }
  return seen - row_time_of(model.lens, model.pinhole.project(seen)) * moved_by(correction.sweep, seen);
}

Vector2 correct_pixel(const ErrorModel& model, const Correction& correction, const Vector2& pixel, float& depth_m,
                      double stand_in_depth_m) {
  const bool has_depth = depth_m > 0;
  const Vector3 moved =
      corrected(model, correction, model.pinhole.backproject(pixel, has_depth ? depth_m : stand_in_depth_m), has_depth);
  if (!(moved.z() > min_depth_m)) return pixel;
  if (has_depth) depth_m = static_cast<float>(moved.z());
  return model.pinhole.project(moved);
}

void unroll(const Vector6& sweep, Surface& surface) {
  if (sweep.isZero(0)) return;
  Image<Facet>& facets = surface.facets;
  for (int y = 0; y < facets.height(); ++y) {
    const Eigen::Matrix<float, 6, 1> twist = ((0.5 - (y + 0.5) / facets.height()) * sweep).cast<float>();
    for (Facet& facet : std::span(facets.row(y), facets.width())) {
      if (facet.has_position()) facet.position += twist.head<3>().cross(facet.position) + twist.tail<3>();
    }
  }
}

}  // namespace plumbline
