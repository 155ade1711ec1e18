#include "geometry/camera.h"

#include <algorithm>

namespace plumbline {
namespace {

using Coefficients = std::array<double, 5>;

constexpr int max_newton_steps = 20;
// Below this slope a lens's polynomial is about to fold back, so no ideal pixel lies further out.
constexpr double folding_slope = 0.05;

// Kannala and Brandt (2006): a ray at the angle θ from the axis lands this far from the centre, in focal lengths.
double fisheye_radius(const Coefficients& k, double theta) {
  const double t2 = square(theta);
  return theta * (1 + t2 * (k[0] + t2 * (k[1] + t2 * (k[2] + t2 * k[3]))));
}

double fisheye_slope(const Coefficients& k, double theta) {
  const double t2 = square(theta);
  return 1 + t2 * (3 * k[0] + t2 * (5 * k[1] + t2 * (7 * k[2] + t2 * 9 * k[3])));
}

double fisheye_angle_rad(const Coefficients& k, double radius) {
  double theta = std::min(radius, max_fisheye_angle_rad);
  for (int iteration = 0; iteration < max_newton_steps; ++iteration) {
    const double error = radius - fisheye_radius(k, theta), slope = fisheye_slope(k, theta);
    if (std::abs(error) < 1e-10 || slope < folding_slope) break;
    theta += error / slope;
  }
  return theta;
}

// The factor by which a pinhole lens moves a point outwards, and twice its derivative by r².
struct Radial {
  double factor;
  double growth;
};

[[gnu::always_inline]] inline Radial radial_at(const Coefficients& k,
                                               const std::optional<std::array<double, 3>>& denominator, double r2) {
  const auto polynomial = [r2](double a, double b, double c) {
    return Radial{1 + r2 * (a + r2 * (b + r2 * c)), 2 * (a + r2 * (2 * b + 3 * r2 * c))};
  };
  const Radial above = polynomial(k[0], k[1], k[4]);
  if (!denominator) return above;
  const Radial below = polynomial((*denominator)[0], (*denominator)[1], (*denominator)[2]);
  const double factor = above.factor / below.factor;
  return {factor, (above.growth - factor * below.growth) / below.factor};
}

}  // namespace

Lens::Lens(const Camera& camera)
    : pinhole_(camera),
      coefficients_(camera.distortion),
      denominator_(camera.lens == LensModel::rational ? std::optional(camera.denominator) : std::nullopt),
      is_fisheye_(camera.lens == LensModel::fisheye),
      distorts_(is_fisheye_ || denominator_ || camera.distortion != Coefficients{}) {
  constexpr int steps = 8;
  const Vector2 last(camera.width - 1, camera.height - 1);
  for (int step = 0; step <= steps; ++step) {
    const Vector2 along = last * step / steps;
    for (const Vector2& raw :
         {Vector2(along.x(), 0), Vector2(along.x(), last.y()), Vector2(0, along.y()), Vector2(last.x(), along.y())}) {
      ideal_bounds_.extend(undistort(raw));
    }
  }
}

Vector2 Lens::distort_normalised(const Vector2& point) const {
  if (is_fisheye_) {
    const double r = point.norm();
    return r < 1e-9 ? point : Vector2(point * fisheye_radius(coefficients_, std::atan(r)) / r);
  }
  const double p1 = coefficients_[2], p2 = coefficients_[3];
  const double x = point.x(), y = point.y(), r2 = x * x + y * y;
  const double radial = radial_at(coefficients_, denominator_, r2).factor;
  return {x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x), y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y)};
}

Vector2 Lens::distort(const Vector2& ideal) const {
  if (!distorts_) return ideal;
  return in_pixels(distort_normalised(normalised(ideal)));
}

Vector2 Lens::undistort_normalised(const Vector2& target) const {
  if (is_fisheye_) {
    const double theta = fisheye_angle_rad(coefficients_, target.norm());
    return target.normalized() * std::tan(std::min(theta, max_fisheye_angle_rad + 1e-3));
  }
  // Newton's method, with the slope of the radial part alone: the tangential part is too small to slow it down.
  Vector2 point = target;
  for (int iteration = 0; iteration < max_newton_steps; ++iteration) {
    const Vector2 error = target - distort_normalised(point);
    const double r2 = point.squaredNorm();
    const auto [across, growth] = radial_at(coefficients_, denominator_, r2);
    const double outwards = across + growth * r2;
    if (across < folding_slope || outwards < folding_slope) break;
    point += (outwards * error - growth * point.dot(error) * point) * (1 / (across * outwards));
    if (error.squaredNorm() < 1e-12) break;  // The step has left a hundredth of that error.
  }
  return point;
}

Vector2 Lens::undistort(const Vector2& raw) const {
  if (!distorts_) return raw;
  return in_pixels(undistort_normalised(normalised(raw)));
}

// A radial map p ↦ s(|p|²) p has the derivative s I + 2 s' p pᵀ.
Matrix2 Lens::raw_from_ideal(const Vector2& ideal) const {
  if (!distorts_) return Matrix2::Identity();
  const Vector2 point = normalised(ideal);
  const double r2 = point.squaredNorm();
  if (r2 < 1e-12) return Matrix2::Identity();
  Matrix2 slope;
  if (is_fisheye_) {
    const double r = std::sqrt(r2), theta = std::atan(r);
    const double across = fisheye_radius(coefficients_, theta) / r;
    const double outwards = fisheye_slope(coefficients_, theta) / (1 + r2);
    slope = across * Matrix2::Identity() + (outwards - across) / r2 * point * point.transpose();
  } else {
    const auto [factor, growth] = radial_at(coefficients_, denominator_, r2);
    const double p1 = coefficients_[2], p2 = coefficients_[3], x = point.x(), y = point.y();
    slope << p1 * y + 3 * p2 * x, p1 * x + p2 * y, p1 * x + p2 * y, 3 * p1 * y + p2 * x;
    slope = 2 * slope + factor * Matrix2::Identity() + growth * point * point.transpose();
  }
  slope(0, 1) *= pinhole_.fx * inverse_focal_.y();
  slope(1, 0) *= pinhole_.fy * inverse_focal_.x();
  return slope;
}

Vector3 Lens::ray_through(const Vector2& raw) const {
  if (!is_fisheye_) return pinhole_.backproject(undistort(raw), 1).normalized();
  const Vector2 offset = normalised(raw);
  const double theta = fisheye_angle_rad(coefficients_, offset.norm());
  const Vector2 sideways = offset.normalized() * std::sin(theta);
  return {sideways.x(), sideways.y(), std::cos(theta)};
}

std::optional<Vector2> Lens::find_in_image(const Vector3& point) const {
  if (!(point.z() > 0)) return std::nullopt;
  Vector2 ideal = pinhole_.project(point);
  if (!ideal_bounds_.contains(ideal)) return std::nullopt;
  if (!distorts_) return ideal;
  if (is_fisheye_ && point.z() < std::cos(max_fisheye_angle_rad) * point.norm()) return std::nullopt;
  Vector2 raw = distort(ideal);
  if (raw.minCoeff() < 0 || raw.x() > pinhole_.width - 1 || raw.y() > pinhole_.height - 1) return std::nullopt;
  return raw;
}

}  // namespace plumbline
