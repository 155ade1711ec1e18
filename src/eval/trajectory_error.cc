#include "eval/trajectory_error.h"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <numeric>

#include "geometry/se3.h"
#include "geometry/so3.h"
#include "io/timestamp.h"
#include "plumbline/error.h"
#include "recordings/trajectory_file.h"

namespace plumbline {
namespace {

constexpr std::int64_t max_time_difference_ns = 10'000'000;
constexpr double max_covered_steps = 2.5;  // An estimate has a gap where a step is longer than so many usual ones.

// KITTI's definition of drift.
constexpr double kitti_shortest_m = 100;
constexpr int drift_lengths = 8;
constexpr std::size_t drift_stride = 10;

constexpr double degrees_per_rad = 180 / std::numbers::pi;

struct PosePair {
  SE3 estimate;
  SE3 reference;
  std::int64_t time_ns = 0;  // The estimate's.
};

std::vector<std::int64_t> times_of(const Trajectory& trajectory) {
  std::vector<std::int64_t> times_ns(trajectory.size());
  std::ranges::transform(trajectory, times_ns.begin(), &StampedPose::time_ns);
  return times_ns;
}

std::vector<PosePair> pair_by_time(const Trajectory& estimate, const Trajectory& reference) {
  const bool estimate_leads = estimate.size() <= reference.size();
  const Trajectory& shorter = estimate_leads ? estimate : reference;
  const Trajectory& longer = estimate_leads ? reference : estimate;
  const std::vector<std::int64_t> times_ns = times_of(longer);

  std::vector<PosePair> pairs;
  for (const StampedPose& pose : shorter) {
    const StampedPose& other = longer[nearest_time(times_ns, pose.time_ns)];
    if (std::abs(other.time_ns - pose.time_ns) > max_time_difference_ns) continue;
    pairs.push_back({to_se3((estimate_leads ? pose : other).world_from_camera),
                     to_se3((estimate_leads ? other : pose).world_from_camera),
                     (estimate_leads ? pose : other).time_ns});
  }
  return pairs;
}

struct PathAlignment {
  Matrix3 rotation;
  Vector3 estimate_mean;
  Vector3 reference_mean;
  double best_scale;

  // The rotation is the same at every scale.
  [[nodiscard]] std::vector<PosePair> applied_to(std::vector<PosePair> pairs, double scale) const {
    for (PosePair& pair : pairs) {
      pair.estimate = {rotation * pair.estimate.rotation,
                       scale * rotation * (pair.estimate.translation - estimate_mean) + reference_mean};
    }
    return pairs;
  }
};

// Umeyama 1991.
PathAlignment align(const std::vector<PosePair>& pairs) {
  constexpr double least_spread_m = 1e-7;  // A path that stays on one spot has no scale.
  Vector3 estimate_mean = Vector3::Zero();
  Vector3 reference_mean = Vector3::Zero();
  for (const PosePair& pair : pairs) {
    estimate_mean += pair.estimate.translation / static_cast<double>(pairs.size());
    reference_mean += pair.reference.translation / static_cast<double>(pairs.size());
  }
  Matrix3 covariance = Matrix3::Zero();
  double spread = 0;
  for (const PosePair& pair : pairs) {
    const Vector3 offset = pair.estimate.translation - estimate_mean;
    covariance += (pair.reference.translation - reference_mean) * offset.transpose();
    spread += offset.squaredNorm();
  }
  const Matrix3 rotation = nearest_rotation(covariance);
  const double common = (rotation.transpose() * covariance).trace();
  const bool has_scale = std::min(spread, common) > square(least_spread_m) * static_cast<double>(pairs.size());
  return {rotation, estimate_mean, reference_mean, has_scale ? common / spread : 1};
}

PoseError error_of(const PosePair& pair) {
  const SE3 error = pair.reference.inverse() * pair.estimate;
  return {pair.time_ns, to_pose(pair.estimate).translation, error.translation.norm(),
          error.angle_rad() * degrees_per_rad};
}

PosePair step_between(const PosePair& from, const PosePair& to) {
  return {from.estimate.inverse() * to.estimate, from.reference.inverse() * to.reference};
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
  for (const PosePair& pair : pairs) {
    const PoseError error = error_of(pair);
    translations_m.push_back(error.translation_m);
    rotations_deg.push_back(error.rotation_deg);
  }
  return {summarise(std::move(translations_m)), summarise(std::move(rotations_deg))};
}

std::vector<PosePair> steps_between(const std::vector<PosePair>& pairs, std::size_t stride) {
  std::vector<PosePair> steps;
  for (std::size_t i = stride; i < pairs.size(); i += stride)
    steps.push_back(step_between(pairs[i - stride], pairs[i]));
  return steps;
}

// It follows from the reference alone, so that all estimates are measured alike.
double shortest_stretch_m(const Trajectory& reference) {
  double path_m = 0;
  for (std::size_t i = 1; i < reference.size(); ++i) {
    path_m += (Vector3(reference[i].world_from_camera.translation.data()) -
               Vector3(reference[i - 1].world_from_camera.translation.data()))
                  .norm();
  }
  if (path_m > kitti_shortest_m) return kitti_shortest_m;
  for (const double shortest_m : {10.0, 1.0}) {
    if (2 * path_m > drift_lengths * shortest_m) return shortest_m;
  }
  return 0.1;
}

std::optional<Drift> drift_of(const std::vector<PosePair>& pairs, double shortest_m) {
  std::vector<double> travelled_m{0};
  for (std::size_t i = 1; i < pairs.size(); ++i)
    travelled_m.push_back(travelled_m.back() + step_between(pairs[i - 1], pairs[i]).reference.translation.norm());
  Drift drift{shortest_m};
  for (std::size_t first = 0; first < pairs.size(); first += drift_stride) {
    for (int multiple = 1; multiple <= drift_lengths; ++multiple) {
      const double length_m = multiple * shortest_m;
      const auto last = std::ranges::upper_bound(travelled_m, travelled_m[first] + length_m);
      if (last == travelled_m.end()) break;
      const PoseError error = error_of(step_between(pairs[first], pairs[last - travelled_m.begin()]));
      drift.translation_percent += 100 * error.translation_m / length_m;
      drift.rotation_deg_per_m += error.rotation_deg / length_m;
      ++drift.stretches;
    }
  }
  if (drift.stretches == 0) return std::nullopt;
  drift.translation_percent /= drift.stretches;
  drift.rotation_deg_per_m /= drift.stretches;
  return drift;
}

double coverage_of(const Trajectory& estimate, const Trajectory& reference) {
  const std::vector<std::int64_t> times_ns = times_of(estimate);
  const double longest_step_ns = max_covered_steps * static_cast<double>(median_step_ns(times_ns));
  const auto is_covered = [&](const StampedPose& pose) {
    const auto after = std::ranges::lower_bound(times_ns, pose.time_ns);
    return std::abs(times_ns[nearest_time(times_ns, pose.time_ns)] - pose.time_ns) <= max_time_difference_ns ||
           (after != times_ns.begin() && after != times_ns.end() &&
            static_cast<double>(after[0] - after[-1]) <= longest_step_ns);
  };
  return static_cast<double>(std::ranges::count_if(reference, is_covered)) / static_cast<double>(reference.size());
}

std::string time_span(const Trajectory& trajectory) {
  if (trajectory.empty()) return "is empty";
  return fmt::format("runs from {} to {} s", format_seconds(trajectory.front().time_ns),
                     format_seconds(trajectory.back().time_ns));
}

}  // namespace

TrajectoryError compare_trajectories(const Trajectory& estimate, const Trajectory& reference, bool with_scale) {
  for (const Trajectory* trajectory : {&estimate, &reference}) {
    if (!std::ranges::is_sorted(*trajectory, {}, &StampedPose::time_ns))
      throw Error(fmt::format("the {} is not in order of time", trajectory == &estimate ? "estimate" : "reference"));
  }
  const std::vector<PosePair> pairs = pair_by_time(estimate, reference);
  if (pairs.size() < min_pose_pairs) {
    throw Error(
        fmt::format("a comparison needs 3 pairs of poses within 10 ms of each other, and finds {}: the estimate "
                    "{}, the reference {}",
                    pairs.size(), time_span(estimate), time_span(reference)));
  }
  const PathAlignment alignment = align(pairs);
  const double scale = with_scale ? alignment.best_scale : 1;
  const std::vector<PosePair> aligned = alignment.applied_to(pairs, scale);
  TrajectoryError error{
      .pairs = static_cast<int>(pairs.size()),
      .absolute = summarise(aligned),
      .relative = summarise(steps_between(aligned, 1)),
      .scale = scale,
      .best_scale = alignment.best_scale,
      .rescaled_rmse_m = summarise(alignment.applied_to(pairs, alignment.best_scale)).translation_m.rmse,
      .coverage = coverage_of(estimate, reference),
      .drift = drift_of(aligned, shortest_stretch_m(reference))};
  std::ranges::transform(aligned, std::back_inserter(error.over_time), error_of);
  return error;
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
