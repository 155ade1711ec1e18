#include "mapping/path_smoother.h"

#include <Eigen/SparseCholesky>
#include <algorithm>

#include "base/median.h"

namespace plumbline {
namespace {

// Of white jerk, in m/s^2.5. With 2 mm of noise at 30 Hz, it halves a vibration of about 4 Hz.
constexpr double jerk_density = 5;

constexpr double max_noise_rad = 0.002;  // As a share of the scene's depth. More than that is real motion.
constexpr double max_shift_sigmas = 3;
constexpr double jump_sigmas = 8;
constexpr int min_poses = 20;
constexpr double fixed_pose_weight = 1e6;

// The third derivative through four poses is the sum of their positions with these weights.
Eigen::Vector4d jerk_weights(std::span<const PathPose> four) {
  Eigen::Vector4d weights = Eigen::Vector4d::Constant(6);
  for (int i = 0; i < 4; ++i) {
    for (int j = 0; j < 4; ++j) weights[i] /= i == j ? 1 : four[i].time_s - four[j].time_s;
  }
  return weights;
}

}  // namespace

void smooth_path(std::span<PathPose> path) {
  const int count = static_cast<int>(path.size());
  if (count < min_poses) return;
  Eigen::Matrix3Xd positions(3, count);
  std::vector<double> depths_m(count), roughness_m(count - 3);
  for (int i = 0; i < count; ++i) {
    positions.col(i) = path[i].camera_from_world.inverse().translation;
    depths_m[i] = path[i].scene_depth_m;
  }
  for (int i = 0; i + 3 < count; ++i)
    roughness_m[i] = (positions.middleCols<4>(i) * jerk_weights(path.subspan(i)).normalized()).norm();
  constexpr double median_of_chi3 = 1.538;
  const double sigma_m = std::min(upper_median(roughness_m) / median_of_chi3, max_noise_rad * upper_median(depths_m));

  // Minimises Σ |shift|² / σ² + ∫ |jerk|² dt / density².
  std::vector<Eigen::Triplet<double>> entries;
  Eigen::MatrixX3d gradient = Eigen::MatrixX3d::Zero(count, 3);
  for (int i = 0; i < count; ++i) {
    entries.emplace_back(i, i, path[i].is_fixed ? fixed_pose_weight : 1);
    if (i + 3 >= count || !(roughness_m[i] < jump_sigmas * sigma_m)) continue;
    const double step_s = (path[i + 3].time_s - path[i].time_s) / 3;
    const Eigen::Vector4d row = sigma_m / jerk_density * std::sqrt(step_s) * jerk_weights(path.subspan(i));
    gradient.middleRows<4>(i) += row * (positions.middleCols<4>(i) * row).transpose();
    for (int k = 0; k < 16; ++k) entries.emplace_back(i + k / 4, i + k % 4, row[k / 4] * row[k % 4]);
  }
  Eigen::SparseMatrix<double> hessian(count, count);
  hessian.setFromTriplets(entries.begin(), entries.end());
  const Eigen::SimplicialLLT<Eigen::SparseMatrix<double>> factor(hessian);
  if (factor.info() != Eigen::Success) return;
  const Eigen::MatrixX3d shifts = factor.solve(-gradient);

  // A step sideways looks much like a turn, so the noise has both. The camera keeps looking at the same point.
  for (int i = 0; i < count; ++i) {
    if (path[i].is_fixed || !shifts.row(i).allFinite()) continue;
    SE3& pose = path[i].camera_from_world;
    Vector3 slide = -(pose.rotation * shifts.row(i).transpose());
    if (slide.norm() > max_shift_sigmas * sigma_m) slide *= max_shift_sigmas * sigma_m / slide.norm();
    const Vector3 turn = Vector3(slide.y(), -slide.x(), 0) / path[i].scene_depth_m;
    pose = SE3::exp((Vector6() << turn, slide).finished()) * pose;
  }
}

}  // namespace plumbline
