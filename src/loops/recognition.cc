#include "loops/recognition.h"

#include <algorithm>
#include <array>
#include <span>

#include "base/median.h"
#include "mapping/neighbourhood.h"
#include "sparse/signature.h"
#include "tracking/descriptor_matching.h"
#include "tracking/recovery.h"

namespace plumbline {
namespace {

constexpr int candidates_per_frame = 5;
constexpr int candidates_per_keyframe = 3;
constexpr double min_votes = 3;
constexpr int keyframes_around_candidate = 6;
constexpr double recognition_radius_px = 8;
constexpr double min_recognised_share = 0.12;
constexpr int support_beside_depth = 100;  // Where the depth agrees, so many matches do at a lower share.
constexpr double same_pose_rad = 0.1;
constexpr double rival_share = 0.5;  // Of the best support.

// Keyframes that share this many landmarks are connected already.
constexpr int connected_support = 40;
constexpr int neighbours_asked = 3, neighbours_to_agree = 2;
constexpr int min_scale_points = 12;

bool contains(std::span<const KeyframeId> ids, KeyframeId id) { return std::ranges::find(ids, id) != ids.end(); }

// The same room with another picture on the wall matches well everywhere but there. So each part of the image that has
// enough keypoints, and in which enough landmarks should appear, must hold some matches.
bool has_foreign_region(const Setup& setup, const Features& features, const LocalMap& local_map,
                        const Placement& placement) {
  constexpr int side = 4, enough = 20;
  constexpr double max_foreign_share = 0.15, min_share_of_usual = 0.15;
  struct Region {
    int keypoints = 0;
    int expected = 0;
    int found = 0;
  };
  std::array<Region, static_cast<std::size_t>(side) * side> regions{};
  const Vector2 size(setup.model.pinhole.width, setup.model.pinhole.height);
  const auto region_at = [&](const Vector2& pixel) -> Region& {
    const Vector2 cell = (side * setup.lens.distort(pixel).cwiseQuotient(size)).cwiseMax(0).cwiseMin(side - 1);
    return regions[static_cast<int>(cell.y()) * side + static_cast<int>(cell.x())];
  };
  for (const Keypoint& keypoint : features.points) ++region_at(keypoint.pixel.cast<double>()).keypoints;
  for (const Match<Points>& match : placement.matches.points.found)
    ++region_at(features.points[match.feature].pixel.cast<double>()).found;
  for (const int index : placement.matches.points.expected) {
    ++region_at(setup.model.pinhole.project(placement.camera_from_world() * local_map.points[index].in_world)).expected;
  }

  const double usual_share = placement.found_share();
  int foreign = 0, total = 0;
  for (const Region& region : regions) {
    const int possible = std::min(region.keypoints, region.expected);
    total += possible;
    if (possible >= enough && region.found < min_share_of_usual * usual_share * possible) foreign += possible;
  }
  return foreign > max_foreign_share * total;
}

struct Verdict {
  Recognition recognition;
  bool has_changed;  // Part of the image is foreign to the place.
  int support;
  std::vector<Match<Points>> matches;
};

std::optional<Verdict> verify(const Setup& setup, const Atlas& atlas, const Features& features, KeyframeId candidate,
                              std::span<const KeyframeId> excluded) {
  const Keyframe& keyframe = atlas.keyframes[candidate];
  const bool has_depths = has_any_depth(features) && has_any_depth(*keyframe.features);
  const std::optional<SE3> guess =
      guess_pose(setup, features, has_depths ? LocalMap() : copy_local_map(atlas, std::array{candidate}), keyframe);
  if (!guess) return std::nullopt;

  std::vector<KeyframeId> around = best_covisible(atlas, candidate, keyframes_around_candidate);
  std::erase_if(around, [&](KeyframeId id) { return contains(excluded, id); });
  around.insert(around.begin(), candidate);
  LocalMap local_map = copy_local_map(atlas, around);
  const Placement placement = place(setup, features, local_map, {*guess, recognition_radius_px});
  const bool is_ample = placement.found_share() >= min_recognised_share ||
                        (placement.depth_agrees() && placement.fit.support >= support_beside_depth);
  if (trust_in(placement) != Trust::firm || !is_ample || placement.depth_objects()) return std::nullopt;
  const bool has_changed = has_foreign_region(setup, features, local_map, placement);
  const SE3 camera_from_anchor = placement.camera_from_world() * keyframe.camera_from_world.inverse();
  return Verdict{{{candidate, camera_from_anchor}, std::move(local_map)},
                 has_changed,
                 placement.fit.support,
                 placement.matches.points.found};
}

// The keypoints that have a landmark in both places compare their sizes. None if they are too few.
std::optional<double> scale_between(const Atlas& atlas, const Keyframe& keyframe, const Verdict& verdict) {
  const SE3 camera_from_there = atlas.camera_from_world(verdict.recognition.pose);
  std::vector<double> ratios;
  for (const Match<Points>& match : verdict.matches) {
    const Landmark<Points>* const own = atlas.landmarks.points.find(keyframe.landmarks.points[match.feature]);
    const Landmark<Points>& other = verdict.recognition.local_map.points[match.landmark];
    if (own == nullptr || std::max(own->range_doubt, other.range_doubt) > max_sound_range_doubt) continue;
    ratios.push_back((camera_from_there * other.in_world).norm() / (keyframe.camera_from_world * own->in_world).norm());
  }
  if (std::ssize(ratios) < min_scale_points) return std::nullopt;
  return upper_median(std::move(ratios));
}

// A neighbour's pose in the recognised place follows from the keyframe's. If the place is right, it is confirmed there.
bool neighbours_agree(const Setup& setup, const Atlas& atlas, KeyframeId id, const Recognition& recognition) {
  const Keyframe& keyframe = atlas.keyframes[id];
  const SE3 recognised = atlas.camera_from_world(recognition.pose);
  int asked = 0, agreeing = 0;
  for (const KeyframeId neighbour_id : best_covisible(atlas, id, neighbours_asked)) {
    const Keyframe& neighbour = atlas.keyframes[neighbour_id];
    const Features& features = *neighbour.features;
    SE3 neighbour_from_keyframe = neighbour.camera_from_world * keyframe.camera_from_world.inverse();
    neighbour_from_keyframe.translation *= recognition.scale;
    const SE3 implied = neighbour_from_keyframe * recognised;
    const Placement placement = place(setup, features, recognition.local_map, {implied, recognition_radius_px});
    ++asked;
    if (trust_in(placement) != Trust::firm ||
        view_change_rad(implied, placement.camera_from_world(), placement.scene_depth_m) > same_pose_rad) {
      continue;
    }
    if (has_foreign_region(setup, features, recognition.local_map, placement)) return false;
    ++agreeing;
  }
  return agreeing >= std::clamp(asked, 1, neighbours_to_agree);
}

}  // namespace

std::optional<Recognition> recognise_frame(const Setup& setup, const Atlas& atlas, const PlaceIndex& index,
                                           const Features& features,
                                           const std::function<bool(KeyframeId)>& is_possible) {
  int tried = 0;
  std::vector<Verdict> changed;
  for (const auto [candidate, votes] : index.query(features)) {
    if (votes < min_votes) break;
    if (is_possible && !is_possible(candidate)) continue;
    if (++tried > candidates_per_frame) break;
    std::optional<Verdict> verdict = verify(setup, atlas, features, candidate, {});
    if (verdict && !verdict->has_changed) return std::move(verdict->recognition);
    if (verdict) changed.push_back(std::move(*verdict));
  }

  // No place matches in every part. One that has changed will do, unless a second has as good a claim.
  if (changed.empty()) return std::nullopt;
  Verdict& best = *std::ranges::max_element(changed, {}, &Verdict::support);
  const auto is_rival = [&](const Verdict& other) {
    return other.support > rival_share * best.support &&
           (atlas.map_of(other.recognition.pose.anchor) != atlas.map_of(best.recognition.pose.anchor) ||
            view_change_rad(atlas.camera_from_world(other.recognition.pose),
                            atlas.camera_from_world(best.recognition.pose), features.scene_depth_m) > same_pose_rad);
  };
  if (std::ranges::any_of(changed, is_rival)) return std::nullopt;
  return std::move(best.recognition);
}

std::optional<Recognition> recognise_keyframe(const Setup& setup, const Atlas& atlas, const PlaceIndex& index,
                                              KeyframeId id) {
  const Keyframe& keyframe = atlas.keyframes[id];
  std::vector<KeyframeId> connected{id};
  for (const auto [other, shared] : atlas.covisible_with(id)) {
    if (shared >= connected_support) connected.push_back(other);
  }
  for (const PoseEdge& edge : keyframe.edges) connected.push_back(edge.source);

  // The keyframes that led here may share little with this one and still look like it. They close no loop.
  std::vector<KeyframeId> nearby = connected;
  for (const KeyframeId other : connected) {
    std::ranges::copy(atlas.keyframes[other].edge_neighbours(), std::back_inserter(nearby));
  }

  int tried = 0;
  for (const auto [candidate, votes] : index.query(*keyframe.features)) {
    if (contains(nearby, candidate)) continue;
    if (votes < min_votes || ++tried > candidates_per_keyframe) break;
    std::optional<Verdict> verdict = verify(setup, atlas, *keyframe.features, candidate, connected);
    if (!verdict || verdict->has_changed) continue;
    if (keyframe.features.is_scale_unknown() || atlas.keyframes[candidate].features.is_scale_unknown()) {
      const std::optional<double> scale = scale_between(atlas, keyframe, *verdict);
      if (!scale) continue;
      verdict->recognition.scale = *scale;
    }
    if (neighbours_agree(setup, atlas, id, verdict->recognition)) return std::move(verdict->recognition);
  }
  return std::nullopt;
}

}  // namespace plumbline
