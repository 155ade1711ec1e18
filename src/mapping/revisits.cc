#include "mapping/revisits.h"

#include <algorithm>
#include <unordered_map>

#include "mapping/neighbourhood.h"
#include "optimize/surface_alignment.h"

namespace plumbline {
namespace {

constexpr int keyframes_considered = 30;
constexpr std::size_t alignments_per_keyframe = 3;
constexpr int ample_shared_landmarks = 60;
constexpr double max_correction_rad = 0.1;  // A larger one may have slid onto another surface.

// The nearest first.
std::vector<KeyframeId> earlier_strangers(const Atlas& atlas, KeyframeId id) {
  std::vector<KeyframeId> others = nearest_by_pose(atlas, id, keyframes_considered);
  std::erase_if(others, [&](KeyframeId other) { return other > id; });
  for (const auto [other, shared] : atlas.covisible_with(id)) {
    if (shared >= ample_shared_landmarks) std::erase(others, other);
  }
  others.resize(std::min(others.size(), alignments_per_keyframe));
  return others;
}

std::optional<UncertainPose> measure(const Setup& setup, const Keyframe& target, const Keyframe& source) {
  const SE3 expected = target.camera_from_world * source.camera_from_world.inverse();
  const SurfaceAlignment alignment =
      align_surfaces(target.features->surface, source.features->surface, expected, setup.lens, setup.options.depth);
  const auto& [mean, information] = alignment.current_from_reference;
  if (!alignment.is_consistent() ||
      view_change_rad(mean, expected, target.features.scene_depth_m()) > max_correction_rad)
    return std::nullopt;
  // The adjustment counts every feature as independent, however they err together. To be heard, facets count so too.
  return UncertainPose{mean, SurfaceAlignment::facets_per_sample * information};
}

}  // namespace

void add_revisit_edges(const Setup& setup, const Atlas& atlas, Adjustment& adjustment) {
  std::unordered_map<KeyframeId, int> views;
  for (const KeyframeId id : adjustment.keyframes()) views.emplace(id, static_cast<int>(views.size()));
  for (const KeyframeId id : adjustment.moving_keyframes()) {
    atlas.trim();
    for (const KeyframeId other : earlier_strangers(atlas, id)) {
      if (!views.contains(other)) continue;
      if (const std::optional<UncertainPose> measured = measure(setup, atlas.keyframes[id], atlas.keyframes[other]))
        adjustment.problem().edges.push_back({views.at(id), views.at(other), *measured});
    }
  }
}

}  // namespace plumbline
