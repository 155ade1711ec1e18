// The two things that Tracker does only for a single camera: starting from two views, and changing its unit of length.
#include "tracking/report.h"
#include "tracking/tracker.h"

namespace plumbline {

// The first view becomes a keyframe as if it had measured its depths, and the others are placed in that map.
Tracker::Result Tracker::start_from_two_views(std::int64_t time_ns, Sight& sight, TwoViewStart::Start start) {
  const bool is_only_map = open_map();
  newest_keyframe_ = next(newest_keyframe_);
  scene_depth_m_ = start.description.features.scene_depth_m;
  const SE3 origin = start.is_metric ? setup_.base_from_camera->inverse() : SE3{};
  std::vector<int> landmark_of(start.depths.size(), -1);
  const DescribedKeyframe first = describe_keyframe(setup_,
                                                    {.view = {newest_keyframe_, newest_map_, start.time_ns, origin},
                                                     .local_map = local_map_,
                                                     .depths = std::move(start.depths),
                                                     .is_scale_unknown = !start.is_metric},
                                                    std::move(start.description));
  add_to_local_map(first, {});
  for (int i = 0; i < std::ssize(local_map_->points); ++i) landmark_of[local_map_->points[i].id.feature] = i;

  const auto place_later = [&](const TwoViewStart::Later& later, const SE3& guess) {
    Placement placement{
        .priors = {loosely(guess)}, .nearest = local_map_->views.data(), .scene_depth_m = scene_depth_m_};
    for (const auto& [index, measurement, feature] : later.matches) {
      if (landmark_of[index] >= 0) placement.matches.points.found.push_back({landmark_of[index], measurement});
    }
    placement.possible_support = static_cast<int>(placement.matches.points.found.size());
    placement.fit = fit_matches(setup_, *local_map_, guess, placement.priors, placement.matches);
    return placement;
  };
  std::vector<TrackedFrame> earlier{{.time_ns = start.time_ns, .readout_s = shutter_.readout_s()}};
  first.put_into(earlier.front());
  wheels_.describe(earlier.front());
  motion_.reset(start.time_ns, origin);
  for (; start.later.size() > 1; start.later.pop_front()) {
    const TwoViewStart::Later& later = start.later.front();
    const Placement placement = place_later(later, SE3{later.turn} * origin);
    if (trust_in(placement) < Trust::plausible) continue;
    earlier.emplace_back(make_tracked_frame(later.time_ns, *local_map_, placement)).readout_s = shutter_.readout_s();
    motion_.update(later.time_ns, placement.camera_from_world());
  }

  Estimate unused;
  judge_.sign_first(is_only_map, unused);
  glances_.clear();
  glances_.add({std::move(start.octaves), origin}, scene_depth_m_);
  Result result = accept(time_ns, sight, place_later(start.later.back(), start.last_from_first * origin), false);
  if (!is_only_map) judge_.sign_first(false, result.estimate);
  result.has_jumped = true;
  result.estimate.has_jumped = !is_only_map;
  result.earlier = std::move(earlier);
  return result;
}

double Tracker::adopt_scale(double scale) {
  const double factor = scale / std::exchange(scale_, scale);
  if (factor == 1) return 1;
  LocalMap local_map = *local_map_;
  for (View& view : local_map.views) view.rescale(factor);
  for_each_kind([&](auto kind) {
    for (auto& landmark : local_map[kind]) landmark.rescale(factor);
  });
  set_local_map(std::move(local_map));
  if (drafted_) drafted_->rescale(factor);
  scene_depth_m_ *= factor;
  motion_.rescale(factor);
  glances_.rescale(factor);
  inertial_.rescale(factor);
  shutter_.note_break();
  return factor;
}

}  // namespace plumbline
