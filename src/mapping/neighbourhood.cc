#include "mapping/neighbourhood.h"

#include <algorithm>
#include <queue>

namespace plumbline {
namespace {

constexpr int covisible_count = 12;
constexpr int nearby_count = 8;
constexpr double max_view_change_rad = 1.0;

// Over a longer path, drift can be too large for landmarks to be matched by projection. Loop closing takes over there.
constexpr double max_path_scene_depths = 8;

template <class Kind>
bool has_depth(const Atlas& atlas, const MappedLandmark<Kind>& landmark) {
  return std::ranges::any_of(landmark.observations, [&](const Observation& observation) {
    return (*atlas.keyframes[observation.keyframe].features)[Kind{}][observation.feature].has_depth();
  });
}

}  // namespace

std::vector<KeyframeId> best_covisible(const Atlas& atlas, KeyframeId id, int count) {
  std::vector<KeyframeId> result;
  for (const Covisible& covisible : atlas.covisible_with(id)) {
    if (std::ssize(result) < count) result.push_back(covisible.keyframe);
  }
  return result;
}

std::map<KeyframeId, double> path_lengths_m(const Atlas& atlas, KeyframeId from, double max_m) {
  const auto position_of = [&](KeyframeId id) { return atlas.keyframes[id].camera_from_world.inverse().translation; };
  using Stop = std::pair<double, KeyframeId>;
  std::priority_queue<Stop, std::vector<Stop>, std::greater<>> frontier;
  std::map<KeyframeId, double> lengths_m;
  frontier.emplace(0, from);
  while (!frontier.empty() && frontier.top().first <= max_m) {
    const auto [length_m, id] = frontier.top();
    frontier.pop();
    if (!lengths_m.emplace(id, length_m).second) continue;
    for (const KeyframeId other : atlas.keyframes[id].edge_neighbours()) {
      if (!lengths_m.contains(other)) frontier.emplace(length_m + (position_of(other) - position_of(id)).norm(), other);
    }
  }
  return lengths_m;
}

std::vector<KeyframeId> nearest_by_pose(const Atlas& atlas, KeyframeId id, int count) {
  const Keyframe& centre = atlas.keyframes[id];
  const double depth_m = centre.features.scene_depth_m();
  std::vector<std::pair<double, KeyframeId>> nearby;
  for (const auto& [other, length_m] : path_lengths_m(atlas, id, max_path_scene_depths * depth_m)) {
    const double change = view_change_rad(centre.camera_from_world, atlas.keyframes[other].camera_from_world, depth_m);
    if (other != id && change < max_view_change_rad) nearby.emplace_back(change, other);
  }
  std::ranges::sort(nearby);
  std::vector<KeyframeId> result;
  for (const auto& [change, other] : nearby) {
    if (std::ssize(result) < count) result.push_back(other);
  }
  return result;
}

std::vector<KeyframeId> neighbourhood_of(const Atlas& atlas, KeyframeId id) {
  std::vector<KeyframeId> result = best_covisible(atlas, id, covisible_count);
  result.insert(result.begin(), id);
  for (const KeyframeId other : nearest_by_pose(atlas, id, nearby_count)) {
    if (std::ranges::find(result, other) == result.end()) result.push_back(other);
  }
  return result;
}

bool is_located(const Atlas& atlas, const MappedLandmark<Points>& point) {
  return point.observations.size() >= 2 || point.range_doubt > 0 || has_depth(atlas, point);
}

bool is_located(const Atlas& atlas, const MappedLandmark<Lines>& line) {
  return line.observations.size() >= 3 || has_depth(atlas, line);
}

LocalMap copy_local_map(const Atlas& atlas, std::span<const KeyframeId> keyframes) {
  LocalMap local_map;
  for (const KeyframeId id : keyframes) {
    static_cast<void>(*atlas.keyframes[id].features);  // Tracking must not wait for the file.
    local_map.views.push_back(atlas.keyframes[id]);
  }
  for_each_kind([&]<class Kind>(Kind kind) {
    const auto landmarks = landmarks_seen_by<Kind>(atlas, keyframes);
    local_map[kind].reserve(landmarks.size());
    for (const MappedLandmark<Kind>* landmark : landmarks) {
      if (is_located(atlas, *landmark)) local_map[kind].push_back(*landmark);
    }
  });
  return local_map;
}

}  // namespace plumbline
