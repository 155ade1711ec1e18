#include "tracking/recovery.h"

#include <algorithm>

#include "tracking/descriptor_matching.h"
#include "tracking/projection_matching.h"

namespace plumbline {
namespace {

constexpr double predicted_radius_px = 12;
constexpr double wide_radius_px = 36;
constexpr double related_radius_px = 8;
constexpr int views_tried_per_frame = 3;
constexpr double convincing_share = 0.2;
constexpr int ample_support = 150;
constexpr double nearly_usual = 0.8, collapsed = 1.0 / 6;  // Of the usual share.

// About this many matches bring the pose near enough for the narrow search, which takes all landmarks.
constexpr int support_for_first_search = 70, max_landmark_step = 5;

// So many facets that agree are worth one matched point, and one that is seen through undoes so many of them.
constexpr int facets_per_match = 40, facets_per_contradiction = 3;

int merit_of(const Placement& placement) {
  const std::optional<SurfaceAlignment>& depth = placement.depth;
  const int depth_merit = depth ? depth->agreeing - facets_per_contradiction * depth->seen_through : 0;
  return placement.fit.support + depth_merit / facets_per_match;
}

// Where few landmarks are ever found, as on a fast drive, very many matches at about the usual share will also do.
bool is_convincing(const Placement& placement, double usual_share) {
  const double share = placement.found_share();
  return trust_in(placement) == Trust::firm &&
         (share > convincing_share ||
          (placement.fit.support >= ample_support && usual_share > 0 && share > nearly_usual * usual_share));
}

}  // namespace

Placement place(const Setup& setup, const Features& features, const LocalMap& local_map, const Guess& guess) {
  // Without a depth of its own, a frame cannot know the unit of the map that it is tried in.
  const double depth_m = setup.is_mono() ? local_map.views.front().features.scene_depth_m() : features.scene_depth_m;
  Placement placement{.priors = {loosely(guess.camera_from_world)}, .scene_depth_m = depth_m};
  SE3 pose = guess.camera_from_world;
  const auto search = [&](double radius_px, int step = 1) {
    placement.matches = match_by_projection(setup, features, local_map, pose, radius_px, step);
    placement.fit = fit_matches(setup, local_map, pose, placement.priors, placement.matches);
    pose = placement.camera_from_world();
  };

  if (!guess.depth_first) search(guess.radius_px, guess.step);
  placement.nearest = &nearest_view(local_map, pose, depth_m);
  const bool is_aligned =
      setup.options.tracking.depth_alignment && add_depth_alignment(setup, features.surface, pose, placement);
  if (guess.depth_first && is_aligned) pose = placement.priors.back().mean;
  if (guess.depth_first) search(guess.radius_px);
  search(narrow_radius_px);
  placement.possible_support = possible_support(placement.matches, features);
  return placement;
}

std::optional<Placement> search_camera(const Setup& setup, const Features& features, const LocalMap& local_map,
                                       const CameraSearch& search) {
  std::optional<Placement> best;
  Trust best_trust = Trust::none;
  const auto settles = [&](const Guess& guess, Trust needed) {
    Placement placement = place(setup, features, local_map, guess);
    const Trust trust = trust_in(placement);
    const bool has_collapsed = trust < Trust::firm && placement.finds_less_than(collapsed * search.usual.share);
    if (trust >= needed && !has_collapsed && (!best || merit_of(placement) > merit_of(*best))) {
      best = std::move(placement);
      best_trust = trust;
    }
    return best && is_convincing(*best, search.usual.share);
  };

  const int step =
      search.attempt > 0 ? 1 : std::clamp(search.usual.support / support_for_first_search, 1, max_landmark_step);
  if (settles({.camera_from_world = search.predicted, .radius_px = predicted_radius_px, .step = step}, search.needed))
    return best;
  if (setup.options.tracking.depth_alignment &&
      settles({.camera_from_world = search.predicted, .radius_px = predicted_radius_px, .depth_first = true},
              search.needed)) {
    return best;
  }
  if (settles({search.predicted, wide_radius_px}, search.needed)) return best;

  std::vector<const View*> views;
  views.reserve(local_map.views.size());
  for (const View& view : local_map.views) views.push_back(&view);
  std::ranges::stable_sort(views, {}, [&](const View* view) {
    return view_change_rad(view->camera_from_world, search.last_known, features.scene_depth_m);
  });
  for (int i = 0; i < std::min<int>(views_tried_per_frame, views.size()); ++i) {
    const std::size_t turn = static_cast<std::size_t>(search.attempt) * (views_tried_per_frame - 1) + i;
    const View& view = *views[i == 0 ? 0 : turn % views.size()];
    if (const std::optional<SE3> guess = guess_pose(setup, features, local_map, view))
      settles({*guess, related_radius_px}, std::max(search.needed, Trust::plausible));
    if (best_trust >= Trust::plausible) break;
  }
  return best;
}

}  // namespace plumbline
