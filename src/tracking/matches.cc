#include "tracking/matches.h"

#include <algorithm>

namespace plumbline {

PoseProblem pose_problem_of(const PerKind<Landmarks>& landmarks, const SE3& camera_from_world,
                            std::span<const UncertainPose> priors, const Matches& matches) {
  const Vector3 camera_in_world = camera_from_world.inverse().translation;
  PoseProblem problem;
  problem.priors.assign(priors.begin(), priors.end());
  for_each_kind([&](auto kind) {
    problem[kind].reserve(matches[kind].found.size());
    for (const auto& match : matches[kind].found) {
      const auto& landmark = landmarks[kind][match.landmark];
      problem[kind].push_back({landmark.in_world, match.measurement, true, landmark.slack_from(camera_in_world)});
    }
  });
  return problem;
}

PoseFit fit_matches(const Setup& setup, const PerKind<Landmarks>& landmarks, const SE3& camera_from_world,
                    std::span<const UncertainPose> priors, Matches& matches) {
  PoseProblem problem = pose_problem_of(landmarks, camera_from_world, priors, matches);
  PoseFit fit = refine_pose(setup.model, camera_from_world, problem);
  for_each_kind([&](auto kind) {
    auto& found = matches[kind].found;
    std::size_t inliers = 0;
    for (std::size_t i = 0; i < found.size(); ++i) {
      if (problem[kind][i].is_inlier) found[inliers++] = found[i];
    }
    found.resize(inliers);
  });
  return fit;
}

std::optional<Segment2> project_visible(const Setup& setup, const Segment3& in_camera) {
  constexpr double min_length_share = 0.75;  // Of what detection keeps.
  const Pinhole& pinhole = setup.lens.pinhole();
  const Vector3 a = pinhole.backproject(setup.lens.ideal_bounds().min(), 1),
                b = pinhole.backproject(setup.lens.ideal_bounds().max(), 1);
  const Vector3 low = a.cwiseMin(b), high = a.cwiseMax(b);
  const auto clearances = [&](const Vector3& p) {
    return std::array{p.z() - min_depth_m, p.x() - low.x() * p.z(), high.x() * p.z() - p.x(), p.y() - low.y() * p.z(),
                      high.y() * p.z() - p.y()};
  };
  const auto at_start = clearances(in_camera.start), at_end = clearances(in_camera.end);
  double first = 0, last = 1;
  for (std::size_t side = 0; side < at_start.size(); ++side) {
    if (at_start[side] < 0 && at_end[side] < 0) return std::nullopt;
    if (at_start[side] < 0) first = std::max(first, at_start[side] / (at_start[side] - at_end[side]));
    if (at_end[side] < 0) last = std::min(last, at_start[side] / (at_start[side] - at_end[side]));
  }
  if (first >= last) return std::nullopt;
  Segment2 visible{pinhole.project(in_camera.at(first)), pinhole.project(in_camera.at(last))};
  if (visible.length() < min_length_share * setup.options.lines.min_length_px) return std::nullopt;
  return visible;
}

}  // namespace plumbline
