#include "optimize/lens_change.h"

namespace plumbline {
namespace {

double radius2_of(const Vector3& point) { return point.head<2>().squaredNorm() / square(point.z()); }

}  // namespace

double LensChange::factor_at(double radius2) const {
  return 1 + parts[zoom] + radius2 * (parts[bulge] + radius2 * parts[rim]);
}

Vector3 LensChange::apparent(const Vector3& point) const {
  if (point.z() <= min_depth_m) return point;
  const Vector2 across = factor_at(radius2_of(point)) * point.head<2>() + point.z() * shift();
  return {across.x(), across.y(), point.z()};
}

Matrix<3, LensChange::count> LensChange::apparent_by_change(const Vector3& point) {
  const Vector3 outwards(point.x(), point.y(), 0);
  const double radius2 = radius2_of(point);
  Matrix<3, count> slope = Matrix<3, count>::Zero();
  slope.col(zoom) = outwards;
  slope.col(bulge) = radius2 * outwards;
  slope.col(rim) = square(radius2) * outwards;
  slope(0, shift_x) = slope(1, shift_y) = point.z();
  return slope;
}

Matrix3 LensChange::apparent_by_point(const Vector3& point) const {
  if (point.z() <= min_depth_m) return Matrix3::Identity();
  const double radius2 = radius2_of(point), factor = factor_at(radius2);
  const Vector3 growth = 2 * (parts[bulge] + 2 * radius2 * parts[rim]) / square(point.z()) *
                         Vector3(point.x(), point.y(), -radius2 * point.z());
  Matrix3 slope = Vector3(point.x(), point.y(), 0) * growth.transpose();
  slope.diagonal() += Vector3(factor, factor, 1);
  slope.col(2).head<2>() += shift();
  return slope;
}

Vector2 LensChange::straightened(const Pinhole& pinhole, const Vector2& pixel) const {
  constexpr int iterations = 5;
  Vector3 ray = pinhole.backproject(pixel, 1);
  const Vector2 seen = ray.head<2>() - shift();
  for (int i = 0; i < iterations; ++i) ray.head<2>() = seen / factor_at(radius2_of(ray));
  return pinhole.project(ray);
}

}  // namespace plumbline
