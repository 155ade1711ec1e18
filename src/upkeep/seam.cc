#include "upkeep/seam.h"

#include <algorithm>
#include <array>

#include "loops/loop_closing.h"
#include "mapping/fusion.h"
#include "mapping/neighbourhood.h"
#include "tracking/recovery.h"

namespace plumbline {
namespace {

constexpr double near_scene_depths = 1.5;  // Between the spots that two keyframes look at.

constexpr std::size_t overlap_stride = 13;  // Every n-th facet tells how much two keyframes share.
constexpr double overlap_gap_share = 0.05;  // Of the depth.
constexpr int min_overlap_samples = 12;
constexpr std::size_t partners_per_keyframe = 3;
constexpr double max_seam_change_rad = 0.08;  // A pair that asks for more has slipped.
constexpr double max_fused_change_rad = 1;

constexpr double same_view_rad = 0.3;
constexpr double same_view_radius_px = 12;
constexpr int min_judged_support = 300;
constexpr double min_same_look_share = 0.1;

bool look_at_one_spot(const Keyframe& own, const Keyframe& other, const SE3& others_from_own, double slack_m) {
  return (others_from_own * spot_of(own) - spot_of(other)).norm() <
         slack_m + near_scene_depths * std::max(own.features.scene_depth_m(), other.features.scene_depth_m());
}

int shared_samples(const Setup& setup, const Surface& own, const Surface& other, const SE3& other_from_own) {
  const std::span<const Facet> facets = own.facets.pixels();
  int count = 0;
  for (std::size_t i = 0; i < facets.size(); i += overlap_stride) {
    if (!facets[i].has_normal()) continue;
    const Vector3 point = other_from_own * Vector3(facets[i].position.cast<double>());
    const Facet* const partner = other.facet_towards(point, setup.lens);
    if (partner != nullptr && std::abs(partner->position.z() - point.z()) < overlap_gap_share * point.z()) ++count;
  }
  return count;
}

// Those that share most first.
std::vector<KeyframeId> partners_of(const Setup& setup, const Atlas& atlas, KeyframeId id,
                                    std::span<const KeyframeId> others, const SE3& others_from_own) {
  const Keyframe& own = atlas.keyframes[id];
  const SE3 others_from_camera = others_from_own * own.camera_from_world.inverse();
  std::vector<std::pair<int, KeyframeId>> ranked;
  for (const KeyframeId other_id : others) {
    const Keyframe& other = atlas.keyframes[other_id];
    if (!look_at_one_spot(own, other, others_from_own, 0)) continue;
    const int shared = shared_samples(setup, own.features->surface, other.features->surface,
                                      other.camera_from_world * others_from_camera);
    if (shared >= min_overlap_samples) ranked.emplace_back(-shared, other_id);
  }
  std::ranges::sort(ranked);
  std::vector<KeyframeId> partners(std::min(ranked.size(), partners_per_keyframe));
  for (std::size_t i = 0; i < partners.size(); ++i) partners[i] = ranked[i].second;
  return partners;
}

}  // namespace

Vector3 spot_of(const Keyframe& keyframe) {
  return keyframe.camera_from_world.inverse() * Vector3(0, 0, keyframe.features.scene_depth_m());
}

std::vector<KeyframeId> keyframes_near(const Atlas& atlas, std::span<const KeyframeId> ids,
                                       std::span<const KeyframeId> others, const SE3& others_from_own, double slack_m) {
  std::vector<KeyframeId> near;
  std::ranges::copy_if(ids, std::back_inserter(near), [&](KeyframeId id) {
    return std::ranges::any_of(others, [&](KeyframeId other) {
      return look_at_one_spot(atlas.keyframes[id], atlas.keyframes[other], others_from_own, slack_m);
    });
  });
  return near;
}

bool looks_different(const Setup& setup, const Atlas& atlas, std::span<const KeyframeId> own,
                     std::span<const KeyframeId> others, const SE3& others_from_own) {
  int found = 0, possible = 0;
  for (const KeyframeId id : own) {
    const Keyframe& keyframe = atlas.keyframes[id];
    const SE3 pose = keyframe.camera_from_world * others_from_own.inverse();
    const auto change_from = [&](KeyframeId other) {
      return view_change_rad(pose, atlas.keyframes[other].camera_from_world, keyframe.features.scene_depth_m());
    };
    const std::array nearest{*std::ranges::min_element(others, {}, change_from)};
    if (change_from(nearest[0]) > same_view_rad) continue;
    const LocalMap local_map = copy_local_map(atlas, nearest);
    const Placement placement = place(setup, *keyframe.features, local_map, {pose, same_view_radius_px});
    found += placement.fit.support;
    possible += placement.possible_support;
  }
  return possible >= min_judged_support && found < min_same_look_share * possible;
}

bool join_maps_at(const Setup& setup, std::span<const KeyframeId> own, std::span<const KeyframeId> others,
                  const SE3& others_from_own, Atlas& atlas) {
  for (const KeyframeId id : own) {
    const std::vector<KeyframeId> partners = partners_of(setup, atlas, id, others, others_from_own);
    if (partners.empty()) continue;
    const SE3 camera_from_partner = atlas.keyframes[id].camera_from_world * others_from_own.inverse() *
                                    atlas.keyframes[partners[0]].camera_from_world.inverse();
    return close_loop(setup, id, {partners[0], camera_from_partner}, atlas) == Closure::merge;
  }
  return false;
}

void sew(const Setup& setup, std::span<const KeyframeId> own, std::span<const KeyframeId> others, Atlas& atlas) {
  for (const KeyframeId id : own) {
    for (const KeyframeId partner_id : partners_of(setup, atlas, id, others, {})) {
      const Keyframe &keyframe = std::as_const(atlas).keyframes[id],
                     &partner = std::as_const(atlas).keyframes[partner_id];
      const double depth_m = keyframe.features.scene_depth_m();
      const SE3 expected = keyframe.camera_from_world * partner.camera_from_world.inverse();
      const SurfaceAlignment alignment = align_surfaces(keyframe.features->surface, partner.features->surface, expected,
                                                        setup.lens, setup.options.depth);
      UncertainPose measured = alignment.current_from_reference;
      if (alignment.is_consistent() && view_change_rad(measured.mean, expected, depth_m) < max_seam_change_rad) {
        measured.information += unmeasured_edge_information();
        atlas.add_edge(id, {partner_id, measured});
      }
      if (view_change_rad(expected, {}, depth_m) < max_fused_change_rad)
        fuse_landmarks(setup, std::array{partner_id}, std::array{id}, atlas);
    }
  }
}

}  // namespace plumbline
