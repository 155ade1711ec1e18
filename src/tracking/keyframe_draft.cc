#include "tracking/keyframe_draft.h"

#include "tracking/landmark_patch.h"
#include "tracking/movers.h"
#include "tracking/projection_matching.h"

namespace plumbline {
namespace {

// A detector misses many of the corners that were followed. They become keypoints too, which makes tracks longer.
void add_followed_points(const Setup& setup, const Landmarks<Points>& landmarks,
                         std::span<const Match<Points>> followed, std::vector<Match<Points>>& matches,
                         std::vector<Keypoint>& keypoints) {
  std::vector<bool> is_matched(landmarks.size());
  for (const Match<Points>& match : matches) is_matched[match.landmark] = true;
  for (const auto& [index, measurement, feature] : followed) {
    if (is_matched[index] || feature >= 0 || measurement.level >= setup.options.keypoints.levels) continue;
    matches.push_back({index, measurement, static_cast<int>(keypoints.size())});
    keypoints.push_back({.descriptor = landmarks[index].descriptor,
                         .pixel = measurement.pixel,
                         .depth_m = measurement.depth_m,
                         .level = measurement.level,
                         .rgb = landmarks[index].rgb});
  }
}

// Patches are aligned where the image has the keypoints, and not where unrolling has put them.
void refine_as_seen(const Setup& setup, const KeyframeDraft& draft, const Pyramid& pyramid,
                    std::span<const Keypoint> as_seen, std::span<Match<Points>> matches) {
  const Landmarks<Points>& landmarks = draft.local_map->points;
  const SE3& pose = draft.view.camera_from_world;
  for (Match<Points>& match : matches) match.measurement = measurement_of(as_seen[match.feature]);
  refine_matches(setup.lens, pyramid, landmarks, pose, matches);
  for (Match<Points>& match : matches)
    correct(setup.model, {draft.sweep}, (pose * landmarks[match.landmark].in_world).z(), match.measurement);
}

Placement match_features(const Setup& setup, const KeyframeDraft& draft, std::span<const Keypoint> as_seen,
                         Description& description) {
  const LocalMap& local_map = *draft.local_map;
  const SE3& pose = draft.view.camera_from_world;
  Features& features = description.features;
  Placement placement{.priors = {draft.placement->fit.camera_from_world}, .nearest = draft.placement->nearest};
  if (setup.options.tracking.depth_alignment) add_depth_alignment(setup, features.surface, pose, placement);
  placement.matches = match_by_projection(setup, features, local_map, pose, narrow_radius_px);
  placement.possible_support = possible_support(placement.matches, features);
  if (setup.options.tracking.subpixel)
    refine_as_seen(setup, draft, description.pyramid, as_seen, placement.matches.points.found);
  add_followed_points(setup, local_map.points, draft.placement->matches.points.found, placement.matches.points.found,
                      features.points);
  placement.fit = fit_matches(setup, local_map, pose, placement.priors, placement.matches);
  for (const Match<Points>& match : placement.matches.points.found)
    features.points[match.feature].pixel = match.measurement.pixel;
  return placement;
}

// In the camera's frame.
std::vector<Vector3> matched_points(const KeyframeDraft& draft, const Matches& matches) {
  std::vector<Vector3> points;
  points.reserve(matches.points.found.size());
  for (const Match<Points>& match : matches.points.found) {
    const Vector3 point = draft.view.camera_from_world * draft.local_map->points[match.landmark].in_world;
    if (point.z() > min_depth_m) points.push_back(point);
  }
  return points;
}

// Matched features stay. The features need indexing afterwards.
void erase_movers(const Setup& setup, const Movers& movers, Features& features, NewKeyframe& keyframe) {
  for (Facet& facet : features.surface.facets.pixels()) {
    if (facet.has_normal() && movers.includes(facet.position.cast<double>())) facet.normal.setZero();
  }
  for_each_kind([&]<class Kind>(Kind kind) {
    constexpr bool has_patches = std::is_same_v<Kind, Points>;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < features[kind].size(); ++i) {
      const auto feature = features[kind][i];
      if (!keyframe.matched[kind][i] && feature.has_depth() &&
          movers.includes(centre_of(backproject(setup.model.pinhole, feature)))) {
        continue;
      }
      if (has_patches) keyframe.patches[kept] = keyframe.patches[i];
      keyframe.matched[kind][kept] = keyframe.matched[kind][i];
      features[kind][kept++] = feature;
    }
    features[kind].resize(kept);
    keyframe.matched[kind].resize(kept);
    if (has_patches) keyframe.patches.resize(kept);
  });
}

}  // namespace

DescribedKeyframe describe_keyframe(const Setup& setup, const KeyframeDraft& draft, Description description) {
  Features& features = description.features;
  const LocalMap& local_map = *draft.local_map;
  DescribedKeyframe described{{draft.view}};
  NewKeyframe& keyframe = described.keyframe;
  keyframe.epipolar = description.epipolar;
  const SE3& pose = draft.view.camera_from_world;
  std::optional<Movers> movers;
  if (!local_map.views.empty() && !setup.is_mono()) {
    const Earlier earlier{nearest_view(local_map, pose, features.scene_depth_m), draft.last_octaves.get(),
                          draft.last_camera_from_world};
    movers.emplace(setup, earlier, *draft.octaves, pose, features);
  }
  const std::vector<Keypoint> as_seen = features.points;
  if (!draft.sweep.isZero(0)) {
    for_each_kind([&](auto kind) {
      for (auto& feature : features[kind]) correct(setup.model, {draft.sweep}, features.scene_depth_m, feature);
    });
    unroll(draft.sweep, features.surface);
    features.index(setup.lens);
  }
  Matches matches;
  if (draft.placement) {
    Placement placement = match_features(setup, draft, as_seen, description);
    described.depth_edge = placement.depth_edge();
    described.matching = {placement.found_share(), placement.fit.support};
    matches = std::move(placement.matches);
  }

  for_each_kind([&](auto kind) {
    keyframe.matched[kind].resize(features[kind].size());
    for (const auto& match : matches[kind].found)
      keyframe.matched[kind][match.feature] = local_map[kind][match.landmark].id;
  });
  keyframe.patches.resize(features.points.size());
  for (std::size_t i = 0; i < as_seen.size(); ++i) {
    if (!keyframe.matched.points[i] && as_seen[i].level < description.pyramid.levels())
      keyframe.patches[i] = cut_patch(setup.lens, description.pyramid, as_seen[i]);
  }
  if (movers) {
    erase_movers(setup, *movers, features, keyframe);
    features.index(setup.lens);
  }
  std::vector<Vector3> known = setup.is_mono() ? matched_points(draft, matches) : std::vector<Vector3>();
  if (!known.empty()) {
    const auto middle = known.begin() + std::ssize(known) / 2;
    std::ranges::nth_element(known, middle, {}, [](const Vector3& point) { return point.z(); });
    features.scene_depth_m = middle->z();
  }
  if (setup.is_mono()) features.index(setup.lens);
  keyframe.view.features = std::make_shared<const Features>(std::move(features));
  keyframe.view.features.set_scale_unknown(draft.is_scale_unknown);
  if (setup.is_mono())
    keyframe.rough_depths =
        draft.depths.empty() ? depths_from_motion(setup, keyframe, draft.ladder, known) : draft.depths;
  described.fresh = make_landmarks_from_depth(setup, keyframe);
  return described;
}

}  // namespace plumbline
