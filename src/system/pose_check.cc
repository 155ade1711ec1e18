#include "system/pose_check.h"

#include <algorithm>

#include "recordings/trajectory_file.h"

namespace plumbline {
namespace {

constexpr std::array<PoseConvention, 4> pose_conventions{{
    {"be as they should", [](Pose given) { return given; }},
    {"be inverted: camera from world", [](Pose given) { return to_pose(to_se3(given).inverse()); }},
    {"have OpenGL's camera axes, with y up and z backwards",
     [](Pose given) { return to_pose(to_se3(given) * SE3{Matrix3(Vector3(1, -1, -1).asDiagonal())}); }},
    {"have the quaternion's scalar first", with_scalar_first},
}};

// Between two frames that are compared.
constexpr double min_posed_step_m = 0.04;
constexpr double min_posed_turn_rad = 0.05;

constexpr int max_posed_pairs = 8;
constexpr int posed_points_per_side = 24;
constexpr double max_relative_depth_difference = 0.015;

// A convention wins if it explains this share of the points, and this much more than the poses as they are.
constexpr double min_agreeing_share = 0.4;
constexpr double min_agreement_lead = 0.2;

}  // namespace

bool PoseCheck::wants(const Pose& given) const {
  if (!last_pose_) return true;
  const SE3 motion = to_se3(*last_pose_).inverse() * to_se3(given);
  return pairs_ < max_posed_pairs &&
         (motion.translation.norm() > min_posed_step_m || motion.angle_rad() > min_posed_turn_rad);
}

void PoseCheck::add(const DepthImage& depth, const Pose& given) {
  if (last_pose_) {
    ++pairs_;
    compared_points_ += static_cast<double>(last_points_.size());
    for (std::size_t i = 0; i < conventions; ++i) {
      const auto read = pose_conventions[i].world_from_camera;
      const SE3 camera_from_last = to_se3(read(given)).inverse() * to_se3(read(*last_pose_));
      for (const Vector3& last : last_points_) {
        const Vector3 point = camera_from_last * last;
        const std::optional<Vector2> pixel = lens_.find_in_image(point);
        if (!pixel) continue;
        const float depth_m = depth(std::clamp<int>(std::lround(pixel->x()), 0, depth.width() - 1),
                                    std::clamp<int>(std::lround(pixel->y()), 0, depth.height() - 1));
        if (std::abs(depth_m - point.z()) < max_relative_depth_difference * depth_m) ++agreeing_points_[i];
      }
    }
  }
  last_pose_ = given;
  last_points_.clear();
  const auto place = [](int cell, int size) { return (2 * cell + 1) * size / (2 * posed_points_per_side); };
  for (int row = 0; row < posed_points_per_side; ++row) {
    for (int column = 0; column < posed_points_per_side; ++column) {
      const int x = place(column, depth.width()), y = place(row, depth.height());
      if (depth(x, y) > 0) last_points_.push_back(lens_.pinhole().backproject(lens_.undistort({x, y}), depth(x, y)));
    }
  }
}

const PoseConvention* PoseCheck::verdict() const {
  const std::size_t best = std::ranges::max_element(agreeing_points_) - agreeing_points_.begin();
  const bool wins = agreeing_points_[best] > min_agreeing_share * compared_points_ &&
                    agreeing_points_[best] > agreeing_points_[0] + min_agreement_lead * compared_points_;
  return wins ? &pose_conventions[best] : nullptr;
}

}  // namespace plumbline
