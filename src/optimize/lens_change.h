#pragma once

#include "optimize/term.h"

namespace plumbline {

// How a lens differs from the one that was guessed: it shows the ray (x, y, 1) where that one would show
// (m x, m y, 1), with m = 1 + zoom + bulge (x² + y²).
struct LensChange {
  double zoom = 0;
  double bulge = 0;

  [[nodiscard]] bool is_none() const { return zoom == 0 && bulge == 0; }

  // The point that the guessed lens would show at the same pixel.
  [[nodiscard]] Vector3 apparent(const Vector3& point) const {
    if (is_none() || point.z() <= min_depth_m) return point;
    const double factor = 1 + zoom + bulge * radius2_of(point);
    return {factor * point.x(), factor * point.y(), point.z()};
  }

  // How that moves with the zoom and the bulge.
  static Matrix<3, 2> apparent_by_change(const Vector3& point) {
    const Vector3 outwards(point.x(), point.y(), 0);
    return (Matrix<3, 2>() << outwards, radius2_of(point) * outwards).finished();
  }

  // How it moves with the point.
  [[nodiscard]] Matrix3 apparent_by_point(const Vector3& point) const {
    if (point.z() <= min_depth_m) return Matrix3::Identity();
    const double radius2 = radius2_of(point), factor = 1 + zoom + bulge * radius2;
    const Vector3 slope = 2 * bulge / square(point.z()) * Vector3(point.x(), point.y(), -radius2 * point.z());
    return Matrix3(Vector3(factor, factor, 1).asDiagonal()) + Vector3(point.x(), point.y(), 0) * slope.transpose();
  }

  // The ideal pixel of the ray that this lens shows at a pixel.
  [[nodiscard]] Vector2 straightened(const Pinhole& pinhole, const Vector2& pixel) const {
    constexpr int iterations = 5;
    const Vector3 seen = pinhole.backproject(pixel, 1);
    Vector3 ray = seen;
    for (int i = 0; i < iterations; ++i) ray.head<2>() = seen.head<2>() / (1 + zoom + bulge * radius2_of(ray));
    return pinhole.project(ray);
  }

 private:
  static double radius2_of(const Vector3& point) { return point.head<2>().squaredNorm() / square(point.z()); }
};

}  // namespace plumbline
