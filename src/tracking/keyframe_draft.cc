#include "tracking/keyframe_draft.h"

#include "tracking/intruders.h"
#include "tracking/landmark_patch.h"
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

Placement match_features(const Setup& setup, const KeyframeDraft& draft, Description& description) {
  const LocalMap& local_map = *draft.local_map;
  const SE3& pose = draft.view.camera_from_world;
  Features& features = description.features;
  Placement placement{.priors = {draft.placement->fit.camera_from_world}, .nearest = draft.placement->nearest};
  if (setup.options.tracking.depth_alignment) add_depth_alignment(setup, features.surface, pose, placement);
  placement.matches = match_by_projection(setup, features, local_map, pose, narrow_radius_px);
  placement.possible_support = possible_support(placement.matches, features);
  if (setup.options.tracking.subpixel)
    refine_matches(setup.lens, description.pyramid, local_map.points, pose, placement.matches.points.found);
  add_followed_points(setup, local_map.points, draft.placement->matches.points.found, placement.matches.points.found,
                      features.points);
  placement.fit = fit_matches(setup, local_map, pose, placement.priors, placement.matches);
  for (const Match<Points>& match : placement.matches.points.found)
    features.points[match.feature].pixel = match.measurement.pixel;
  return placement;
}

}  // namespace

DescribedKeyframe describe_keyframe(const Setup& setup, const KeyframeDraft& draft, Description description) {
  Features& features = description.features;
  const LocalMap& local_map = *draft.local_map;
  DescribedKeyframe described{{draft.view}};
  NewKeyframe& keyframe = described.keyframe;
  Matches matches;
  if (draft.placement) {
    Placement placement = match_features(setup, draft, description);
    described.depth_edge = placement.depth_edge();
    described.matching = {placement.found_share(), placement.fit.support};
    matches = std::move(placement.matches);
  }
  if (!local_map.views.empty()) {
    const SE3& pose = draft.view.camera_from_world;
    remove_intruders(setup, nearest_view(local_map, pose, features.scene_depth_m), pose, matches, features);
    features.index(setup.lens);
  }

  for_each_kind([&](auto kind) {
    keyframe.matched[kind].resize(features[kind].size());
    for (const auto& match : matches[kind].found)
      keyframe.matched[kind][match.feature] = local_map[kind][match.landmark].id;
  });
  keyframe.patches.resize(features.points.size());
  for (std::size_t i = 0; i < features.points.size(); ++i) {
    if (!keyframe.matched.points[i] && features.points[i].level < description.pyramid.levels())
      keyframe.patches[i] = cut_patch(setup.lens, description.pyramid, features.points[i]);
  }
  keyframe.view.features = std::make_shared<const Features>(std::move(features));
  described.fresh = make_landmarks_from_depth(setup, keyframe);
  return described;
}

}  // namespace plumbline
