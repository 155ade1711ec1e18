#include "dense/floor.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <numbers>

#include "dense/lowest_slab.h"

namespace plumbline {
namespace {

constexpr double min_floor_area_m2 = 0.25, min_floor_points = 9;
constexpr double min_floor_share = 0.15;  // Of the largest level surface.
constexpr double min_floor_slab_m = 0.08, min_floor_slab_voxels = 2.5;
constexpr int floor_fit_rounds = 3;
constexpr double level_cone_deg = 25;
constexpr double world_axis_cone_deg = 1.5;  // A world whose z is this close to up is taken to be upright.

double cosine_of(double degrees) { return std::cos(degrees * std::numbers::pi / 180); }
Vector3 position_of(const CloudPoint& point) { return Vector3f(point.position.data()).cast<double>(); }
Vector3 normal_of(const CloudPoint& point) { return Vector3f(point.normal.data()).cast<double>(); }

// Mean shift over the normals, which ends on floors and table tops.
Vector3 commonest_normal_near(Vector3 up, const Cloud& cloud) {
  constexpr double min_cone_share = 0.01;  // Of all normals.
  for (const double cone_deg : {45, 35, 25, 20, 15, 10, 10}) {
    const double least_cosine = cosine_of(cone_deg);
    Vector3 sum = Vector3::Zero();
    for (const CloudPoint& point : cloud) {
      if (normal_of(point).dot(up) > least_cosine) sum += normal_of(point);
    }
    if (sum.norm() > min_cone_share * static_cast<double>(cloud.size())) up = sum.normalized();
  }
  return up;
}

// The points of the lowest slab that holds enough of those that face up.
std::vector<Vector3> lowest_level_surface(const Cloud& cloud, const Vector3& up, double below_m, double voxel_m) {
  const double thickness_m = std::max(min_floor_slab_voxels * voxel_m, min_floor_slab_m);
  const double least_cosine = cosine_of(level_cone_deg);
  std::vector<Vector3> level;
  for (const CloudPoint& point : cloud) {
    if (normal_of(point).dot(up) > least_cosine && position_of(point).dot(up) < below_m)
      level.push_back(position_of(point));
  }
  std::ranges::stable_sort(level, {}, [&](const Vector3& point) { return point.dot(up); });
  const std::span<const Vector3> slab = lowest_large_slab(
      level, std::max(min_floor_area_m2 / square(voxel_m), min_floor_points), min_floor_share,
      [&](const Vector3& lower, const Vector3& higher) { return (higher - lower).dot(up) <= thickness_m; });
  return {slab.begin(), slab.end()};
}

Vector3 centroid_of(const std::vector<Vector3>& points) {
  Vector3 sum = Vector3::Zero();
  for (const Vector3& point : points) sum += point;
  return sum / static_cast<double>(points.size());
}

// Stays as it is for points that lie along a line.
Vector3 fit_normal(const std::vector<Vector3>& points, const Vector3& up) {
  constexpr double min_flatness_ratio = 25;  // Of variances: the points lie five times as wide as they lie thick.
  const Vector3 centroid = centroid_of(points);
  Matrix3 scatter = Matrix3::Zero();
  for (const Vector3& point : points) scatter += (point - centroid) * (point - centroid).transpose();
  Eigen::SelfAdjointEigenSolver<Matrix3> solver;
  solver.computeDirect(scatter);
  const Vector3 normal = solver.eigenvectors().col(0);
  const bool is_flat = solver.eigenvalues()[1] > min_flatness_ratio * solver.eigenvalues()[0];
  if (!is_flat || std::abs(normal.dot(up)) < cosine_of(level_cone_deg)) return up;
  return normal.dot(up) < 0 ? -normal : normal;
}

}  // namespace

void CameraBearing::add(const SE3& world_from_camera) {
  sideways_moments_ += world_from_camera.rotation.col(0) * world_from_camera.rotation.col(0).transpose();
  up_sum_ -= world_from_camera.rotation.col(1);
  position_sum_ += world_from_camera.translation;
  ++count_;
}

// A camera pitches freely but seldom rolls, so up is the direction near its -y that is most nearly normal to all its x.
Vector3 CameraBearing::up() const {
  constexpr double roll_variance = 0.02;
  if (up_sum_.isZero()) return Vector3::UnitZ();
  return ((sideways_moments_ / count_ + roll_variance * Matrix3::Identity()).inverse() * up_sum_).normalized();
}

Floor find_floor(const Cloud& cloud, double voxel_m, const CameraBearing& cameras,
                 const std::optional<Vector3>& known_up) {
  Floor floor{.up = known_up ? known_up->normalized() : commonest_normal_near(cameras.up(), cloud)};
  const auto find_points = [&] {
    return lowest_level_surface(cloud, floor.up, cameras.mean_position().dot(floor.up), voxel_m);
  };
  std::vector<Vector3> points = find_points();
  for (int round = 0; round < floor_fit_rounds && !known_up && !points.empty(); ++round) {
    floor.up = fit_normal(points, floor.up);
    points = find_points();
  }
  if (!known_up && floor.up.z() > cosine_of(world_axis_cone_deg)) floor.up = Vector3::UnitZ();

  floor.is_seen = !points.empty();
  if (floor.is_seen) {
    floor.height_m = centroid_of(points).dot(floor.up);
  } else if (!cloud.empty()) {
    const auto height_of = [&](const CloudPoint& point) { return position_of(point).dot(floor.up); };
    floor.height_m = height_of(std::ranges::min(cloud, {}, height_of));
  }
  return floor;
}

}  // namespace plumbline
