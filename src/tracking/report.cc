#include "tracking/report.h"

namespace plumbline {

// A twist (φ, ρ) on the left of camera_from_world moves the camera by −Rρ and turns it by −Rφ in the world.
Matrix6 in_layout_of_estimate(const SE3& camera_from_world, const Matrix6& covariance) {
  const Matrix3 to_world = camera_from_world.rotation.transpose();
  Matrix6 jacobian;
  jacobian << Matrix3::Zero(), to_world, to_world, Matrix3::Zero();
  const Matrix6 turned = jacobian * covariance * jacobian.transpose();
  return (turned + turned.transpose()) / 2;
}

Estimate make_estimate(std::int64_t time_ns, const UncertainPose& camera_from_world) {
  Estimate estimate{time_ns, TrackingState::tracking, to_pose(camera_from_world.mean.inverse())};
  Eigen::Map<Matrix6>(estimate.covariance.data()) =
      in_layout_of_estimate(camera_from_world.mean, camera_from_world.information.llt().solve(Matrix6::Identity()));
  return estimate;
}

Estimate make_estimate(std::int64_t time_ns, const Lens& lens, const Placement& placement) {
  Estimate estimate = make_estimate(time_ns, placement.fit.camera_from_world);
  estimate.map = static_cast<int>(placement.nearest->map);
  const auto raw = [&](const Vector2& ideal) -> Vector2f {
    const Vector3 seen = rolled(lens, placement.sweep, lens.pinhole().backproject(ideal, placement.scene_depth_m));
    return lens.distort(lens.pinhole().project(seen)).cast<float>();
  };
  for (const Match<Points>& match : placement.matches.points.found) {
    const Vector2f pixel = raw(match.measurement.pixel.cast<double>());
    estimate.point_pixels.push_back({pixel.x(), pixel.y()});
  }
  for (const Match<Lines>& match : placement.matches.lines.found) {
    const Vector2f start = raw(match.measurement.pixels.start), end = raw(match.measurement.pixels.end);
    estimate.line_pixels.push_back({start.x(), start.y(), end.x(), end.y()});
  }
  estimate.matched_points = static_cast<int>(estimate.point_pixels.size());
  estimate.matched_lines = static_cast<int>(estimate.line_pixels.size());
  return estimate;
}

TrackedFrame make_tracked_frame(std::int64_t time_ns, const LocalMap& local_map, const Placement& placement) {
  const View& anchor = *placement.nearest;
  TrackedFrame frame{.time_ns = time_ns,
                     .pose = {anchor.id, placement.camera_from_world() * anchor.camera_from_world.inverse()},
                     .depth_edge = placement.depth_edge()};
  for_each_kind([&](auto kind) {
    const auto& [found, expected] = placement.matches[kind];
    frame.found[kind].reserve(found.size());
    for (const auto& match : found)
      frame.found[kind].push_back({local_map[kind][match.landmark].id, match.measurement});
    frame.expected[kind].reserve(expected.size());
    for (const int landmark : expected) frame.expected[kind].push_back(local_map[kind][landmark].id);
  });
  return frame;
}

}  // namespace plumbline
