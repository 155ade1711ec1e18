#include "eval/trajectory_error.h"

#include <fmt/format.h>

#include <Eigen/SVD>
#include <algorithm>
#include <numbers>
#include <numeric>

#include "geometry/se3.h"
#include "io/timestamp.h"
#include "recordings/trajectory_file.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

constexpr std::int64_t max_time_difference_ns = 10'000'000;

struct PosePair {
  SE3 estimate;
  SE3 reference;
};

std::vector<PosePair> pair_by_time(const Trajectory& estimate, const Trajectory& reference) {
  const bool estimate_leads = estimate.size() <= reference.size();
  const Trajectory& shorter = estimate_leads ? estimate : reference;
  const Trajectory& longer = estimate_leads ? reference : estimate;
  std::vector<std::int64_t> times_ns(longer.size());
  std::ranges::transform(longer, times_ns.begin(), &StampedPose::time_ns);

  std::vector<PosePair> pairs;
  for (const StampedPose& pose : shorter) {
    const StampedPose& other = longer[nearest_time(times_ns, pose.time_ns)];
    if (std::abs(other.time_ns - pose.time_ns) > max_time_difference_ns) continue;
    pairs.push_back({to_se3((estimate_leads ? pose : other).world_from_camera),
                     to_se3((estimate_leads ? other : pose).world_from_camera)});
  }
  return pairs;
}

// Umeyama 1991, with the scale held at one.
SE3 align(const std::vector<PosePair>& pairs) {
  Vector3 estimate_mean = Vector3::Zero();
  Vector3 reference_mean = Vector3::Zero();
  for (const auto& [estimate, reference] : pairs) {
    estimate_mean += estimate.translation / static_cast<double>(pairs.size());
    reference_mean += reference.translation / static_cast<double>(pairs.size());
  }
  Matrix3 covariance = Matrix3::Zero();
  for (const auto& [estimate, reference] : pairs) {
    covariance += (reference.translation - reference_mean) * (estimate.translation - estimate_mean).transpose();
  }
  const Eigen::JacobiSVD<Matrix3> svd(covariance, Eigen::ComputeFullU | Eigen::ComputeFullV);
  Matrix3 u = svd.matrixU();
  if (u.determinant() * svd.matrixV().determinant() < 0) u.col(2) *= -1;
  const Matrix3 rotation = u * svd.matrixV().transpose();
  return {rotation, reference_mean - rotation * estimate_mean};
}

ErrorSummary summarise(std::vector<double> errors) {
  std::ranges::sort(errors);
  const std::size_t count = errors.size();
  return {.rmse = std::sqrt(std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0) / count),
          .mean = std::accumulate(errors.begin(), errors.end(), 0.0) / count,
          .median = (errors[(count - 1) / 2] + errors[count / 2]) / 2,
          .max = errors.back()};
}

PoseErrors summarise(const std::vector<PosePair>& pairs) {
  std::vector<double> translations_m;
  std::vector<double> rotations_deg;
  for (const auto& [estimate, reference] : pairs) {
    const SE3 error = reference.inverse() * estimate;
    translations_m.push_back(error.translation.norm());
    rotations_deg.push_back(error.angle_rad() * 180 / std::numbers::pi);
  }
  return {summarise(std::move(translations_m)), summarise(std::move(rotations_deg))};
}

std::vector<PosePair> steps_between(const std::vector<PosePair>& pairs, std::size_t stride) {
  std::vector<PosePair> steps;
  for (std::size_t i = stride; i < pairs.size(); i += stride) {
    const PosePair& before = pairs[i - stride];
    steps.push_back({before.estimate.inverse() * pairs[i].estimate, before.reference.inverse() * pairs[i].reference});
  }
  return steps;
}

std::string time_span(const Trajectory& trajectory) {
  if (trajectory.empty()) return "is empty";
  return fmt::format("runs from {} to {} s", format_seconds(trajectory.front().time_ns),
                     format_seconds(trajectory.back().time_ns));
}

}  // namespace

TrajectoryError compare_trajectories(const Trajectory& estimate, const Trajectory& reference) {
  std::vector<PosePair> pairs = pair_by_time(estimate, reference);
  if (pairs.size() < min_pose_pairs) {
    throw Error(
        fmt::format("a comparison needs 3 pairs of poses within 10 ms of each other, and finds {}: the estimate "
                    "{}, the reference {}",
                    pairs.size(), time_span(estimate), time_span(reference)));
  }
  const std::vector<PosePair> steps = steps_between(pairs, 1);
  const SE3 reference_from_estimate = align(pairs);
  for (PosePair& pair : pairs) pair.estimate = reference_from_estimate * pair.estimate;
  return {.pairs = static_cast<int>(pairs.size()), .absolute = summarise(pairs), .relative = summarise(steps)};
}

// Turning either one round makes the rotations agree, but only the right one the steps, which are in the camera's axes.
ScalarFirst find_scalar_first(const Trajectory& estimate, const Trajectory& reference) {
  constexpr std::size_t long_steps = 20;  // So that a step's turn stands out from noise.
  constexpr double min_gain = 4, min_error_deg = 0.5;
  const std::vector<PosePair> pairs = pair_by_time(estimate, reference);
  if (pairs.size() < min_pose_pairs) return ScalarFirst::neither;
  const auto errors_with = [&](SE3 PosePair::* turned) {
    std::vector<PosePair> changed = pairs;
    for (PosePair& pair : changed) {
      if (turned != nullptr) pair.*turned = to_se3(with_scalar_first(to_pose(pair.*turned)));
    }
    return summarise(steps_between(changed, 1 + pairs.size() / long_steps));
  };
  const PoseErrors given = errors_with(nullptr);
  const PoseErrors first = errors_with(&PosePair::estimate), second = errors_with(&PosePair::reference);
  const bool is_first = first.translation_m.rmse < second.translation_m.rmse;
  const double least_deg = std::max(min_gain * (is_first ? first : second).rotation_deg.rmse, min_error_deg);
  if (given.rotation_deg.rmse < least_deg) return ScalarFirst::neither;
  return is_first ? ScalarFirst::estimate : ScalarFirst::reference;
}

}  // namespace plumbline
