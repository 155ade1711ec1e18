#include "dense/upright.h"

#include <algorithm>
#include <map>
#include <numbers>
#include <span>

namespace plumbline {
namespace {

constexpr std::size_t max_upright_samples = 100'000;
constexpr double degree_rad = std::numbers::pi / 180;
// A surface counts as level or plumb within these angles, in turn.
constexpr std::array settling_cones_deg{20.0, 15.0, 12.0, 10.0, 8.0, 8.0, 8.0, 8.0, 8.0, 8.0, 8.0, 8.0};

double biweight(double sine, double cone_deg) {
  return square(std::max(0.0, 1 - square(sine / std::sin(cone_deg * degree_rad))));
}

// A sensor's depth comes in steps, so many single normals point straight at the camera. Their mean over a patch does
// not.
std::vector<Vector3> patch_normals(const Cloud& samples, double spacing_m) {
  constexpr double min_side_m = 0.08, min_side_spacings = 4, min_sum_length = 4;
  const double side_m = std::max(min_side_m, min_side_spacings * spacing_m);
  std::map<std::array<double, 3>, Vector3> sums;
  for (const auto& point : samples) {
    const auto cell = [&](int axis) { return std::floor(point.position[axis] / side_m); };
    sums.try_emplace({cell(0), cell(1), cell(2)}, Vector3::Zero()).first->second +=
        Vector3f(point.normal.data()).cast<double>();
  }
  std::vector<Vector3> normals;
  for (const auto& [cell, sum] : sums) {
    if (sum.norm() >= min_sum_length) normals.push_back(sum.normalized());
  }
  return normals;
}

// Least squares: up is along the normals of level surfaces, and across those of plumb ones.
Vector3 settle_up(Vector3 up, std::span<const Vector3> normals) {
  constexpr double inertia_share = 0.002;  // Holds the turns that the surfaces leave free.
  for (const double cone_deg : settling_cones_deg) {
    Matrix3 hessian = (1 + inertia_share * static_cast<double>(normals.size())) * Matrix3::Identity();
    Vector3 pull = Vector3::Zero();
    for (const Vector3& normal : normals) {
      const double along = normal.dot(up);
      const Vector3 across = normal - along * up;
      const double level = biweight(across.norm(), cone_deg), plumb = biweight(along, cone_deg);
      hessian += level * Matrix3::Identity() + plumb * across * across.transpose();
      pull += (level - plumb) * along * across;
    }
    up = (up + hessian.inverse() * pull).normalized();
  }
  return up;
}

// The turn about z that brings x and y onto most walls. Four times the heading is the same for all four of them.
double commonest_heading_rad(std::span<const Vector3> normals) {
  constexpr double max_rise = 0.3, cone_deg = 40;
  constexpr int starts = 24, rounds = 6;
  std::vector<Vector2> folded;
  for (const Vector3& normal : normals) {
    if (std::abs(normal.z()) > max_rise) continue;
    const double angle_rad = 4 * std::atan2(normal.y(), normal.x());
    folded.emplace_back(std::cos(angle_rad), std::sin(angle_rad));
  }
  const auto sum_near = [&, least_cosine = std::cos(cone_deg * degree_rad)](const Vector2& direction) {
    Vector2 sum = Vector2::Zero();
    for (const Vector2& other : folded) sum += std::max(0.0, other.dot(direction) - least_cosine) * other;
    return sum;
  };
  Vector2 best = Vector2::Zero();
  for (int start = 0; start < starts; ++start) {
    const double angle_rad = 2 * std::numbers::pi * start / starts;
    if (const Vector2 sum = sum_near({std::cos(angle_rad), std::sin(angle_rad)}); sum.norm() > best.norm()) best = sum;
  }
  for (int round = 0; round < rounds; ++round) best = sum_near(best.normalized());
  return std::atan2(best.y(), best.x()) / 4;
}

}  // namespace

Upright find_upright(const PointStream& cloud, double voxel_m, const CameraBearing& cameras,
                     const std::optional<Vector3>& known_up) {
  const std::size_t step = cloud.size / max_upright_samples + 1;
  const Cloud samples = cloud.every(step);
  const double spacing_m = voxel_m * std::sqrt(step);
  std::vector<Vector3> normals = patch_normals(samples, spacing_m);
  const Vector3 up =
      known_up ? known_up->normalized() : settle_up(find_floor(samples, spacing_m, cameras, {}).up, normals);
  const Floor floor = find_floor(samples, spacing_m, cameras, up);

  // The world's x stays as nearly as it can.
  const Vector3 ahead = up.cross(std::abs(up.x()) < 0.9 ? Vector3::UnitX() : Vector3::UnitY()).normalized();
  Matrix3 level_from_world;
  level_from_world << ahead.cross(up).transpose(), ahead.transpose(), up.transpose();
  for (Vector3& normal : normals) normal = level_from_world * normal;
  const Matrix3 turn = Eigen::AngleAxisd(-commonest_heading_rad(normals), Vector3::UnitZ()).toRotationMatrix();
  return {{turn * level_from_world, {0, 0, -floor.height_m}}, floor.is_seen};
}

}  // namespace plumbline
