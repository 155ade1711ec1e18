#include "mapping/renewal.h"

#include <algorithm>

namespace plumbline {
namespace {

// A landmark is proven once tracking has found it so often, and mostly when it looked.
constexpr int proven_times_found = 3;
constexpr double proven_found_share = 0.7;
constexpr int misses_to_vanish = 2;

constexpr double outdated_share = 0.2;  // Of a keyframe's proven landmarks.
constexpr int min_vanished = 10;

constexpr double max_replacement_change_rad = 0.2;

}  // namespace

void count_misses(const TrackedFrame& frame, Atlas& atlas) {
  for_each_kind([&](auto kind) {
    for (const auto id : frame.expected[kind]) {
      auto* const landmark = atlas.landmarks[kind].find(id);
      if (landmark != nullptr && landmark->is_seen_by(frame.pose.anchor)) ++landmark->missed_in_a_row;
    }
  });
}

bool is_outdated(const Atlas& atlas, KeyframeId id) {
  const Keyframe& keyframe = atlas.keyframes[id];
  if (keyframe.is_origin) return false;
  int proven = 0, vanished = 0;
  for (const LandmarkId<Points> link : keyframe.landmarks.points) {
    if (!link) continue;
    const MappedLandmark<Points>& point = atlas.landmarks.points[link];
    if (point.times_found < proven_times_found ||
        point.times_found < proven_found_share * (point.times_expected - point.missed_in_a_row)) {
      continue;
    }
    ++proven;
    if (point.missed_in_a_row >= misses_to_vanish) ++vanished;
  }
  return vanished >= min_vanished && vanished >= outdated_share * proven;
}

void hide_outdated_views(const Atlas& atlas, LocalMap& local_map) {
  std::vector<View>& views = local_map.views;
  const View centre = views.front();
  std::erase_if(views, [&](const View& view) { return is_outdated(atlas, view.id); });
  if (views.empty()) views.push_back(centre);
}

void replace_outdated(std::span<const KeyframeId> keyframes, KeyframeId newest, Atlas& atlas) {
  for (const KeyframeId id : keyframes) {
    const Keyframe* const keyframe = std::as_const(atlas).keyframes.find(id);
    if (id == newest || keyframe == nullptr) continue;
    const double change_rad = view_change_rad(keyframe->camera_from_world, atlas.keyframes[newest].camera_from_world,
                                              keyframe->features.scene_depth_m());
    if (change_rad < max_replacement_change_rad && is_outdated(atlas, id)) atlas.remove_keyframe(id, newest);
  }
}

}  // namespace plumbline
