#include "mapping/adjustment.h"

#include <algorithm>
#include <map>
#include <unordered_map>

#include "mapping/inertial_cut.h"
#include "mapping/neighbourhood.h"

namespace plumbline {
namespace {

// A landmark on a well-trodden path has ever more observers. A few fixed ones hold it as well as all.
constexpr int max_fixed_observers = 4;

// More keyframes than a local adjustment has, and so more than the cache is meant for.
constexpr std::size_t many_keyframes = 32;

// In order, which keeps those of one origin together. It takes the links alone.
template <class Kind>
LandmarkIds<Kind> ids_seen_by(const Atlas& atlas, std::span<const KeyframeId> keyframes) {
  LandmarkIds<Kind> ids;
  for (const KeyframeId id : keyframes)
    std::ranges::copy_if(atlas.keyframes[id].landmarks[Kind{}], std::back_inserter(ids),
                         [](auto link) { return bool{link}; });
  std::ranges::sort(ids);
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  return ids;
}

}  // namespace

Adjustment::Adjustment(const Atlas& atlas, std::span<const KeyframeId> moving) : moving_(moving.size()) {
  std::unordered_map<KeyframeId, int> views;
  std::vector<const Keyframe*> viewed;
  const auto view_of = [&](const Keyframe& keyframe) {
    int& view = views.try_emplace(keyframe.id, -1).first->second;
    if (view < 0) {
      view = static_cast<int>(keyframes_.size());
      problem_.views.push_back({keyframe.camera_from_world, view >= std::ssize(moving) || keyframe.is_origin});
      keyframes_.push_back(keyframe.id);
      viewed.push_back(&keyframe);
    }
    return view;
  };
  const auto is_moving = [&](const Keyframe& keyframe) {
    const auto view = views.find(keyframe.id);
    return view != views.end() && view->second < std::ssize(moving);
  };
  for (const KeyframeId id : moving) view_of(atlas.keyframes[id]);
  if (!moving.empty()) newest_ = *atlas.census().maps().at(atlas.map_of(moving.front())).keyframes.rbegin();

  for_each_kind([&]<class Kind>(Kind kind) {
    KeyframeId origin = KeyframeId::none;
    for (const LandmarkId<Kind> seen : ids_seen_by<Kind>(atlas, moving)) {
      if (std::exchange(origin, seen.origin) != seen.origin && moving.size() > many_keyframes) atlas.trim();
      const MappedLandmark<Kind>* const landmark = &atlas.landmarks[kind][seen];
      if (landmark->observations.size() < 2 || !is_located(atlas, *landmark)) {
        riders_[kind].push_back(landmark->id);
        continue;
      }
      const int index = static_cast<int>(landmarks_[kind].size());
      landmarks_[kind].push_back(landmark->id);
      problem_[kind].in_world.push_back(landmark->in_world);
      int fixed_observers = 0;
      for (const auto [id, feature] : landmark->observations) {
        const auto known = views.find(id);
        const bool moves = known != views.end() && known->second < std::ssize(moving);
        if (!moves && ++fixed_observers > max_fixed_observers) continue;
        const int view = known != views.end() ? known->second : view_of(atlas.keyframes[id]);
        const auto& measured = (*viewed[view]->features)[kind][feature];
        problem_[kind].observations.push_back({view, index, measurement_of(measured)});
      }
    }
  });

  for (const KeyframeId id : moving) {
    const Keyframe& keyframe = atlas.keyframes[id];
    for (const PoseEdge& edge : keyframe.edges) {
      problem_.edges.push_back({view_of(keyframe), view_of(atlas.keyframes[edge.source]), edge.camera_from_source});
    }
    for (const KeyframeId target_id : keyframe.edge_targets) {
      const Keyframe& target = atlas.keyframes[target_id];
      if (is_moving(target)) continue;
      const auto edge = std::ranges::find(target.edges, id, &PoseEdge::source);
      problem_.edges.push_back({view_of(target), view_of(keyframe), edge->camera_from_source});
    }
  }

  problem_.inertial = cut_inertial_problem(atlas, moving, view_of);

  if (!moving.empty() && std::ranges::none_of(problem_.views, &BundleProblem::View::is_fixed)) {
    problem_.views[std::ranges::min_element(moving) - moving.begin()].is_fixed = true;
  }
}

void Adjustment::apply(Atlas& atlas) const {
  std::map<KeyframeId, SE3> new_from_old_world;
  for (std::size_t view = 0; view < keyframes_.size(); ++view) {
    if (problem_.views[view].is_fixed) continue;
    SE3& camera_from_world = atlas.keyframes[keyframes_[view]].camera_from_world;
    new_from_old_world[keyframes_[view]] = problem_.views[view].camera_from_world.inverse() * camera_from_world;
    camera_from_world = problem_.views[view].camera_from_world;
  }
  for_each_kind([&](auto kind) {
    auto& table = atlas.landmarks[kind];
    for (const auto id : riders_[kind]) {
      const auto motion = new_from_old_world.find(table[id].observations.front().keyframe);
      if (motion != new_from_old_world.end()) table[id].transform(motion->second);
    }
  });
  write_landmarks(atlas);
  write_inertial_solution(problem_, keyframes_, atlas);
}

void Adjustment::apply_late(Atlas& atlas) const {
  std::map<KeyframeId, SE3> poses;
  for (std::size_t view = 0; view < keyframes_.size(); ++view) {
    if (atlas.keyframes.find(keyframes_[view]) != nullptr)
      poses[keyframes_[view]] = problem_.views[view].camera_from_world;
  }
  // Outwards along the edges, to the keyframes that are new.
  std::vector<KeyframeId> frontier;
  frontier.reserve(poses.size());
  for (const auto& [id, pose] : poses) frontier.push_back(id);
  for (std::size_t i = 0; i < frontier.size(); ++i) {
    const Keyframe& keyframe = atlas.keyframes[frontier[i]];
    const SE3 old_from_new_world = keyframe.camera_from_world.inverse() * poses[keyframe.id];
    for (const KeyframeId id : keyframe.edge_neighbours()) {
      if (id <= newest_) continue;
      const SE3 pose = (atlas.keyframes[id].camera_from_world * old_from_new_world).normalized();
      if (poses.try_emplace(id, pose).second) frontier.push_back(id);
    }
  }
  atlas.move_keyframes(poses);
  write_landmarks(atlas);
  write_inertial_solution(problem_, keyframes_, atlas);
}

void Adjustment::write_landmarks(Atlas& atlas) const {
  for_each_kind([&](auto kind) {
    auto& table = atlas.landmarks[kind];
    for (std::size_t i = 0; i < landmarks_[kind].size(); ++i) {
      if (auto* landmark = table.find(landmarks_[kind][i])) landmark->in_world = problem_[kind].in_world[i];
    }
    for (const auto& observation : problem_[kind].observations) {
      if (observation.is_inlier) continue;
      const auto* landmark = table.find(landmarks_[kind][observation.landmark]);
      const KeyframeId keyframe = keyframes_[observation.view];
      if (landmark != nullptr && landmark->is_seen_by(keyframe)) atlas.remove_observation(landmark->id, keyframe);
    }
  });
}

}  // namespace plumbline
