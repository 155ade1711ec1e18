#include "mapping/culling.h"

#include <algorithm>

#include "mapping/neighbourhood.h"

namespace plumbline {
namespace {

constexpr int probation_keyframes = 3;
constexpr double min_found_share = 0.1;
constexpr int min_times_expected = 15;
constexpr std::size_t established_observers = 3;  // With so many, a landmark stays however often it is missed.
constexpr int useful_times_found = 3;

constexpr double redundant_share = 0.9;
constexpr std::size_t redundant_observers = 4;

// A keyframe goes only if another stands this near. Otherwise the next visit would just make it again.
constexpr double max_heir_change_rad = 0.1;

int keyframes_since(KeyframeId id, KeyframeId newest) { return static_cast<int>(newest) - static_cast<int>(id); }

template <class Kind>
bool is_worthless(const Atlas& atlas, const MappedLandmark<Kind>& landmark, KeyframeId newest) {
  if (landmark.times_expected >= min_times_expected && landmark.observations.size() < established_observers &&
      landmark.times_found < min_found_share * landmark.times_expected) {
    return true;
  }
  if (keyframes_since(landmark.id.origin, newest) < probation_keyframes) return false;
  // One that tracking keeps finding is useful even if no keyframe happened to see it again.
  const bool is_useful =
      landmark.times_found >= useful_times_found && 2 * landmark.times_found >= landmark.times_expected;
  return !is_located(atlas, landmark) || (landmark.observations.size() < 2 && !is_useful);
}

// A loop can only be undone between the two keyframes that closed it.
bool ends_a_loop(const Atlas& atlas, const Keyframe& keyframe) {
  const auto loops_back = [&](KeyframeId target) {
    return std::ranges::find(atlas.keyframes[target].edges, keyframe.id, &PoseEdge::source)->is_loop;
  };
  return std::ranges::any_of(keyframe.edges, &PoseEdge::is_loop) ||
         std::ranges::any_of(keyframe.edge_targets, loops_back);
}

bool is_redundant(const Atlas& atlas, const Keyframe& keyframe) {
  if (ends_a_loop(atlas, keyframe)) return false;
  int total = 0, redundant = 0;
  for_each_kind([&](auto kind) {
    for (const auto id : keyframe.landmarks[kind]) {
      if (!id) continue;
      ++total;
      if (atlas.landmarks[kind][id].observations.size() >= redundant_observers) ++redundant;
    }
  });
  constexpr int min_landmarks = 30;  // With fewer, it is the keyframe's edges that hold the map together.
  return total >= min_landmarks && redundant >= redundant_share * total;
}

}  // namespace

void cull_landmarks(std::span<const KeyframeId> keyframes, KeyframeId newest, Atlas& atlas) {
  for_each_kind([&]<class Kind>(Kind) {
    LandmarkIds<Kind> worthless;
    for (const MappedLandmark<Kind>* landmark : landmarks_seen_by<Kind>(atlas, keyframes)) {
      if (is_worthless(atlas, *landmark, newest)) worthless.push_back(landmark->id);
    }
    for (const LandmarkId<Kind> id : worthless) atlas.remove_landmark(id);
  });
}

void cull_keyframes(std::span<const KeyframeId> keyframes, KeyframeId newest, Atlas& atlas, double step_weight) {
  for (const KeyframeId id : keyframes) {
    const Keyframe& keyframe = std::as_const(atlas).keyframes[id];
    if (keyframe.is_origin || keyframes_since(id, newest) < probation_keyframes || !is_redundant(atlas, keyframe))
      continue;
    const std::vector<KeyframeId> heir = nearest_by_pose(atlas, id, 1);
    if (!heir.empty() && view_change_rad(keyframe.camera_from_world, atlas.keyframes[heir[0]].camera_from_world,
                                         keyframe.features.scene_depth_m() / step_weight) < max_heir_change_rad) {
      atlas.remove_keyframe(id, heir[0]);
    }
  }
}

}  // namespace plumbline
