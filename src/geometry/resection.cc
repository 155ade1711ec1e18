#include "geometry/resection.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "base/random.h"
#include "geometry/positive.h"

namespace plumbline {
namespace {

constexpr int max_triples = 600;
constexpr int clean_triples = 8;  // Many are too noisy to be of use.
constexpr double max_range_ratio = 64;
constexpr int bisections = 36;
constexpr int resection_refits = 4;

using Quartic = Matrix<5, 1>;  // The constant comes first.

Quartic product_of(const Quartic& a, const Quartic& b) {
  Quartic product = Quartic::Zero();
  for (int i = 0; i < 5; ++i) product.tail(5 - i) += a[i] * b.head(5 - i);
  return product;
}

double value_of(const Quartic& p, double x) { return p[0] + x * (p[1] + x * (p[2] + x * (p[3] + x * p[4]))); }

// In order. Between two roots of its derivative, a polynomial has one at most.
std::vector<double> positive_roots(const Quartic& p, int degree) {
  if (degree == 0) return {};
  std::vector<double> ends = positive_roots({p[1], 2 * p[2], 3 * p[3], 4 * p[4], 0}, degree - 1), roots;
  ends.push_back(max_range_ratio);
  for (double from = 0; const double to : ends) {
    double low = std::exchange(from, to), high = to;
    const bool is_rising = value_of(p, low) < 0;
    if (is_rising == (value_of(p, high) < 0)) continue;
    for (int i = 0; i < bisections; ++i)
      ((value_of(p, (low + high) / 2) < 0) == is_rising ? low : high) = (low + high) / 2;
    roots.push_back(low);
  }
  return roots;
}

SE3 frame_of_triangle(const Vector3& a, const Vector3& b, const Vector3& c) {
  const Vector3 x = (b - a).normalized(), z = x.cross(c - a).normalized();
  return {(Matrix3() << x, z.cross(x), z).finished(), a};
}

// Grunert's solution, as Haralick et al. (1994) give it. With the ranges s, u s and v s, the law of cosines for the
// three sides makes u a ratio of polynomials in v, and v the root of a quartic.
std::vector<SE3> poses_from(const PointRay& a, const PointRay& b, const PointRay& c) {
  const double ac2 = (a.in_world - c.in_world).squaredNorm();
  const double ab = (a.in_world - b.in_world).squaredNorm() / ac2, bc = (b.in_world - c.in_world).squaredNorm() / ac2;
  const double cos_ab = a.ray.dot(b.ray);
  const Quartic side(1, -2 * a.ray.dot(c.ray), 1, 0, 0);
  const Quartic above = (bc - ab) * side + Quartic(1, 0, -1, 0, 0), below(2 * cos_ab, -2 * b.ray.dot(c.ray), 0, 0, 0);
  const Quartic quartic = product_of(product_of(below, below), Quartic::Unit(0) - ab * side) +
                          product_of(above, above - 2 * cos_ab * below);
  std::vector<SE3> poses;
  for (const double v : positive_roots(quartic, 4)) {
    const double u = value_of(above, v) / value_of(below, v), s = std::sqrt(ac2 / value_of(side, v));
    if (!(u > 0)) continue;
    poses.push_back(frame_of_triangle(s * a.ray, u * s * b.ray, v * s * c.ray) *
                    frame_of_triangle(a.in_world, b.in_world, c.in_world).inverse());
  }
  return poses;
}

bool lies_on_ray(const PointRay& pair, const Vector3& in_camera) {
  const double along = in_camera.dot(pair.ray);
  return along > 0 && in_camera.cross(pair.ray).squaredNorm() < square(pair.tolerance_rad * along);
}

int count_on_rays(std::span<const PointRay> pairs, const SE3& pose) {
  return static_cast<int>(
      std::ranges::count_if(pairs, [&](const PointRay& pair) { return lies_on_ray(pair, pose * pair.in_world); }));
}

// A Gauss-Newton step on the inliers.
SE3 refitted(std::span<const PointRay> pairs, const SE3& pose) {
  Matrix6 hessian = Matrix6::Identity();
  Vector6 gradient = Vector6::Zero();
  for (const PointRay& pair : pairs) {
    const Vector3 point = pose * pair.in_world;
    if (!lies_on_ray(pair, point)) continue;
    const Matrix3 across = hat(pair.ray) / (pair.tolerance_rad * point.norm());
    Matrix<3, 6> jacobian;
    jacobian << -across * hat(point), across;
    hessian += jacobian.transpose() * jacobian;
    gradient += jacobian.transpose() * (across * point);
  }
  return SE3::exp(-solve_positive(hessian, gradient)) * pose;
}

}  // namespace

std::optional<SE3> resect(std::span<const PointRay> pairs, int min_inliers) {
  const int count = static_cast<int>(pairs.size());
  if (count < std::max(3, min_inliers)) return std::nullopt;
  Random random(1);
  SE3 best;
  int most = 0;
  double needed = max_triples;
  for (int draw = 0; draw < needed; ++draw) {
    const std::array picks{random.index(count), random.index(count), random.index(count)};
    if (picks[0] == picks[1] || picks[1] == picks[2] || picks[2] == picks[0]) continue;
    for (SE3 pose : poses_from(pairs[picks[0]], pairs[picks[1]], pairs[picks[2]])) {
      if (count_on_rays(pairs, pose) <= most) continue;
      for (int refit = 0; refit < resection_refits; ++refit) pose = refitted(pairs, pose);
      const int inliers = count_on_rays(pairs, pose);
      if (inliers <= most) continue;
      best = pose;
      most = inliers;
      needed = std::min<double>(max_triples, clean_triples * std::pow(1.0 * count / most, 3));
    }
  }
  return most >= min_inliers ? std::optional(best.normalized()) : std::nullopt;
}

}  // namespace plumbline
