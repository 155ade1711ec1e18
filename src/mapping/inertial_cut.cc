#include "mapping/inertial_cut.h"

#include <set>

namespace plumbline {
namespace {

// A window may have drifted from upright by this much. A whole map finds its own gravity.
constexpr double window_tilt_rad = 0.005;
constexpr double map_tilt_rad = 0.03;

// What the links before a window have found out about the biases.
constexpr double settled_gyroscope_sigma = 2e-3;
constexpr double settled_accelerometer_sigma = 0.05;

}  // namespace

InertialProblem cut_inertial_problem(const Atlas& atlas, std::span<const KeyframeId> moving,
                                     const std::function<int(const Keyframe&)>& view_of) {
  const MapId map = moving.empty() ? MapId::none : atlas.keyframes[moving.front()].map;
  const std::optional<Vector3> gravity = atlas.gravity_of(map);
  if (!gravity) return {};
  const Census& census = atlas.census();
  const bool is_whole = moving.size() == census.maps().at(map).keyframes.size();
  InertialProblem problem{.gravity = *gravity, .gravity_sigma_rad = is_whole ? map_tilt_rad : window_tilt_rad};

  std::set<KeyframeId> link_ends(moving.begin(), moving.end());
  for (const KeyframeId id : moving) {
    for (const KeyframeId successor : census.successors_of(id)) link_ends.insert(successor);
  }
  std::map<KeyframeId, int> nodes;
  for (const KeyframeId id : link_ends) {
    const Keyframe& second = atlas.keyframes[id];
    if (!second.inertial || second.inertial->previous == KeyframeId::none) continue;
    const auto& [motion, imu, previous, steps] = *second.inertial;

    if (nodes.try_emplace(previous, problem.nodes.size()).second) {
      const Keyframe& first = atlas.keyframes[previous];
      const bool is_settled = first.inertial->previous != KeyframeId::none;
      const Vector6 sigmas = is_settled ? per_sensor(settled_gyroscope_sigma, settled_accelerometer_sigma)
                                        : per_sensor(gyroscope_bias_sigma, accelerometer_bias_sigma);
      problem.nodes.push_back({view_of(first), first.inertial->motion,
                               is_settled ? first.inertial->motion.bias : Vector6::Zero().eval(),
                               sigmas.cwiseAbs2().cwiseInverse()});
    }
    nodes[id] = static_cast<int>(problem.nodes.size());
    problem.nodes.push_back({view_of(second), motion});
    problem.links.push_back({nodes[previous], nodes[id], InertialTerm(steps, imu, motion.bias)});
  }
  return problem;
}

void write_inertial_solution(const BundleProblem& problem, std::span<const KeyframeId> keyframes, Atlas& atlas) {
  for (const InertialProblem::Node& node : problem.inertial.nodes) {
    Keyframe* const keyframe = atlas.keyframes.find(keyframes[node.view]);
    if (keyframe != nullptr && keyframe->inertial) keyframe->inertial->motion = node.motion;
  }
  if (problem.inertial.links.empty() || problem.inertial.gravity_sigma_rad != map_tilt_rad) return;
  for (std::size_t view = 0; view < keyframes.size(); ++view) {
    Keyframe* const keyframe = atlas.keyframes.find(keyframes[view]);
    if (keyframe != nullptr && keyframe->gravity_in_camera)
      keyframe->gravity_in_camera = problem.views[view].camera_from_world.rotation * problem.inertial.gravity;
  }
}

}  // namespace plumbline
