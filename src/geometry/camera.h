// A camera in two steps. Pinhole takes 3D points to *ideal* pixels, where straight lines are straight and all
// geometry is done. Lens takes those to the *raw* pixels of the image, and back.
//
// A fisheye fits this scheme up to max_fisheye_angle_rad from its axis. Its ideal pixels lie far outside the image and
// are much smaller than raw ones there, so whatever concerns noise or appearance is measured in raw pixels.
#pragma once

#include <cmath>
#include <optional>

#include "geometry/types.h"
#include "plumbline/rig.h"

namespace plumbline {

struct Pinhole {
  explicit Pinhole(const Camera& camera)
      : width(camera.width), height(camera.height), fx(camera.fx), fy(camera.fy), cx(camera.cx), cy(camera.cy) {}

  [[nodiscard]] Vector2 project(const Vector3& point) const {
    const double inverse_z = 1 / point.z();
    return {fx * point.x() * inverse_z + cx, fy * point.y() * inverse_z + cy};
  }

  [[nodiscard]] Matrix<2, 3> project_jacobian(const Vector3& point) const {
    const double inverse_z = 1 / point.z();
    Matrix<2, 3> jacobian;
    jacobian << fx * inverse_z, 0, -fx * point.x() * square(inverse_z),  //
        0, fy * inverse_z, -fy * point.y() * square(inverse_z);
    return jacobian;
  }

  [[nodiscard]] Vector3 backproject(const Vector2& pixel, double depth_m) const {
    return {(pixel.x() - cx) / fx * depth_m, (pixel.y() - cy) / fy * depth_m, depth_m};
  }

  [[nodiscard]] double focal_px() const { return std::sqrt(std::abs(fx * fy)); }

  int width;
  int height;
  double fx;
  double fy;
  double cx;
  double cy;
};

constexpr double max_fisheye_angle_rad = 1.4;  // 80°.

class Lens {
 public:
  explicit Lens(const Camera& camera);

  [[nodiscard]] const Pinhole& pinhole() const { return pinhole_; }
  [[nodiscard]] bool distorts() const { return distorts_; }

  [[nodiscard]] Vector2 distort(const Vector2& ideal) const;
  // A fisheye's pixels beyond the largest angle all land just outside it.
  [[nodiscard]] Vector2 undistort(const Vector2& raw) const;

  // The derivative of distort().
  [[nodiscard]] Matrix2 raw_from_ideal(const Vector2& ideal) const;

  // The unit vector along which a pixel looks, at any angle.
  [[nodiscard]] Vector3 ray_through(const Vector2& raw) const;

  // The raw pixel that shows a point, if the image has one.
  [[nodiscard]] std::optional<Vector2> find_in_image(const Vector3& point) const;

  // About the width that a raw pixel covers at a point.
  [[nodiscard]] double pixel_size_m(const Vector3& point) const {
    return (is_fisheye_ ? point.norm() : point.z()) * pixel_size_rad_;
  }

  // The ideal pixels that the image covers. Outside it the distortion polynomial means nothing.
  [[nodiscard]] const Eigen::AlignedBox2d& ideal_bounds() const { return ideal_bounds_; }

 private:
  [[nodiscard]] Vector2 distort_normalised(const Vector2& point) const;
  [[nodiscard]] Vector2 undistort_normalised(const Vector2& target) const;

  [[nodiscard]] Vector2 normalised(const Vector2& pixel) const {
    return (pixel - Vector2(pinhole_.cx, pinhole_.cy)).cwiseProduct(inverse_focal_);
  }
  [[nodiscard]] Vector2 in_pixels(const Vector2& point) const {
    return {pinhole_.fx * point.x() + pinhole_.cx, pinhole_.fy * point.y() + pinhole_.cy};
  }

  Pinhole pinhole_;
  Vector2 inverse_focal_{1 / pinhole_.fx, 1 / pinhole_.fy};
  double pixel_size_rad_ = 1 / pinhole_.focal_px();
  std::array<double, 5> coefficients_;
  std::optional<std::array<double, 3>> denominator_;
  bool is_fisheye_;
  bool distorts_;
  Eigen::AlignedBox2d ideal_bounds_;
};

}  // namespace plumbline
