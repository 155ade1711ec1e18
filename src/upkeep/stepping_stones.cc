#include "upkeep/stepping_stones.h"

#include <algorithm>
#include <unordered_set>

namespace plumbline {
namespace {

constexpr std::size_t remembered_stones = 256;
constexpr std::size_t stones_in_local_map = 6;

}  // namespace

void SteppingStones::add(const NewKeyframe& keyframe) {
  Stone stone{keyframe.view, make_landmarks_from_depth(setup_, keyframe)};
  const LocalMap known = local_map();
  for_each_kind([&]<class Kind>(Kind kind) {
    const std::unordered_set<LandmarkId<Kind>> matched(keyframe.matched[kind].begin(), keyframe.matched[kind].end());
    std::ranges::copy_if(known[kind], std::back_inserter(stone.landmarks[kind]),
                         [&](const Landmark<Kind>& landmark) { return matched.contains(landmark.id); });
  });
  stones_.push_back(std::move(stone));
  remember(keyframe.view.id, keyframe.view.camera_from_world);
}

void SteppingStones::remember(KeyframeId id, const SE3& camera_from_world) {
  poses_.emplace_back(id, camera_from_world);
  if (poses_.size() > remembered_stones) poses_.pop_front();
}

void SteppingStones::add(const Features& features, MapId map, const SE3& camera_from_world) {
  const KeyframeId id{static_cast<int>(KeyframeId::none) - ++own_stones_};
  NewKeyframe keyframe{{id, map, 0, camera_from_world, std::make_shared<const Features>(features)}};
  for_each_kind([&](auto kind) { keyframe.matched[kind].resize(features[kind].size()); });
  keyframe.patches.resize(features.points.size());
  add(keyframe);
}

void SteppingStones::take_over(SteppingStones& other) {
  stones_ = std::exchange(other.stones_, {});
  for (const Stone& stone : stones_) remember(stone.view.id, stone.view.camera_from_world);
}

void SteppingStones::keep_last(std::size_t count) {
  while (stones_.size() > count) stones_.pop_front();
}

void SteppingStones::move(const SE3& new_from_old_world) {
  const auto follow = [&](SE3& pose) { pose = (pose * new_from_old_world.inverse()).normalized(); };
  for (auto& [id, pose] : poses_) follow(pose);
  for (Stone& stone : stones_) {
    follow(stone.view.camera_from_world);
    for_each_kind([&](auto kind) {
      for (auto& landmark : stone.landmarks[kind]) landmark.transform(new_from_old_world);
    });
  }
}

std::optional<SE3> SteppingStones::pose_of(KeyframeId id) const {
  const auto found = std::ranges::find(poses_, id, &std::pair<KeyframeId, SE3>::first);
  return found == poses_.end() ? std::nullopt : std::optional(found->second);
}

std::vector<View> SteppingStones::last_views(std::size_t count) const {
  std::vector<View> views;
  for (auto stone = stones_.rbegin(); stone != stones_.rend() && views.size() < count; ++stone)
    views.push_back(stone->view);
  return views;
}

LocalMap SteppingStones::local_map() const {
  LocalMap local_map;
  local_map.views = last_views(stones_in_local_map);
  local_map.is_makeshift = true;
  for_each_kind([&]<class Kind>(Kind kind) {
    std::unordered_set<LandmarkId<Kind>> listed;
    for (std::size_t age = 0; age < local_map.views.size(); ++age) {
      std::ranges::copy_if(stones_.rbegin()[age].landmarks[kind], std::back_inserter(local_map[kind]),
                           [&](const Landmark<Kind>& landmark) { return listed.insert(landmark.id).second; });
    }
  });
  return local_map;
}

}  // namespace plumbline
