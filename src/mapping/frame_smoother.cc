#include "mapping/frame_smoother.h"

#include "optimize/bundle_adjustment.h"

namespace plumbline {
namespace {

constexpr double smoothed_tilt_rad = 0.005;  // By which the frames may be off upright.
constexpr BundleOptions smoothing_effort{.rounds = 1, .iterations_per_round = 8, .min_relative_gain = 0.02};

}  // namespace

void smooth_frames(const Setup& setup, std::span<const SmoothedFrame> frames, Atlas& atlas) {
  const MapId map = atlas.map_of(atlas.frames[frames.front().entry].pose.anchor);
  const std::optional<Vector3> gravity = atlas.gravity_of(map);
  if (!gravity) return;

  // The first view is the world, against which the images measured each pose.
  BundleProblem problem;
  problem.views.push_back({SE3{}, true});
  problem.inertial = {.gravity = *gravity, .gravity_sigma_rad = smoothed_tilt_rad};
  const Vector6& last_bias = frames.back().inertial.motion.bias;
  for (const auto& [entry, information, report] : frames) {
    if (atlas.map_of(atlas.frames[entry].pose.anchor) != map) break;
    const int view = static_cast<int>(problem.views.size()), node = view - 1;
    const SE3 camera_from_world = atlas.camera_from_world(atlas.frames[entry].pose);
    problem.views.push_back({camera_from_world, !information});
    if (information) problem.edges.push_back({view, 0, {camera_from_world, *information}});
    problem.inertial.nodes.push_back({view, {last_bias, report.motion.velocity}});
    if (node > 0) problem.inertial.links.push_back({node - 1, node, InertialTerm(report.steps, report.imu, last_bias)});
  }
  problem.inertial.nodes.front().prior_information =
      per_sensor(gyroscope_bias_sigma, accelerometer_bias_sigma).cwiseAbs2().cwiseInverse();
  adjust_bundle(setup.model, problem, smoothing_effort);

  for (std::size_t view = 1; view < problem.views.size(); ++view) {
    if (problem.views[view].is_fixed) continue;
    AnchoredPose& pose = atlas.frames[frames[view - 1].entry].pose;
    pose.camera_from_anchor =
        problem.views[view].camera_from_world * atlas.keyframes[pose.anchor].camera_from_world.inverse();
  }
}

}  // namespace plumbline
