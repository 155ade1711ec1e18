#include "tracking/following.h"

#include <algorithm>

#include "features/edge_search.h"
#include "tracking/landmark_patch.h"

namespace plumbline {
namespace {

constexpr int steering_points = 60;
constexpr int steering_levels = 2;  // The coarsest ones.
constexpr int min_steering_support = 6;

// Of the landmarks looked for, the share that has to be found,
constexpr double min_followed_share = 0.25;
// and the share above which a second look from the fitted pose would add little. It also stands in for large numbers.
constexpr double ample_followed_share = 0.5;

// Depth is aligned when the features leave a deviation that turns the view by more than this.
constexpr double weak_sigma_rad = 0.004;

// The level of detection whose noise a measurement of this scale has.
int noise_level_of(const ErrorModel& model, double scale) {
  const auto& scales = model.level_scales;
  int level = 0;
  while (level + 1 < std::ssize(scales) && square(scale) > scales[level] * scales[level + 1]) ++level;
  return level;
}

void follow_points(const Setup& setup, const Landmarks<Points>& landmarks, std::span<const int> chosen, Sight& sight,
                   const SE3& camera_from_world, MatchList<Points>& matches) {
  for (const int index : chosen) {
    const Vector3 point = camera_from_world * landmarks[index].in_world;
    if (point.z() <= min_depth_m) continue;
    const Vector2 predicted = setup.model.pinhole.project(point);
    const WarpedPatch patch(setup.lens, *sight.octaves(), landmarks[index], camera_from_world);
    if (!patch.is_findable_at(predicted)) continue;
    matches.expected.push_back(index);
    if (const std::optional<Vector2> pixel = patch.find_near(predicted)) {
      matches.found.push_back(
          {index,
           {pixel->cast<float>(), sight.depth_at(*pixel, point.z()), noise_level_of(setup.model, patch.scale())}});
    }
  }
}

void follow_lines(const Setup& setup, const Landmarks<Lines>& landmarks, std::span<const int> chosen, Sight& sight,
                  const SE3& camera_from_world, MatchList<Lines>& matches) {
  for (const int index : chosen) {
    const std::optional<Segment2> predicted = project_visible(setup, camera_from_world * landmarks[index].in_world);
    if (!predicted) continue;
    matches.expected.push_back(index);
    if (const std::optional<Segment2> pixels = follow_edge(sight.octaves()->image(0), setup.lens, *predicted)) {
      Keyline keyline{.pixels = *pixels};
      sight.add_depth(keyline);
      matches.found.push_back({index, measurement_of(keyline)});
    }
  }
}

bool is_beyond_doubt(const Placement& placement) {
  const Trust trust = trust_in(placement);
  const bool depth_agrees = placement.depth && placement.depth->is_consistent();
  const double needed_share = trust == Trust::firm || depth_agrees ? min_followed_share : ample_followed_share;
  return trust >= Trust::plausible && placement.found_share() >= needed_share;
}

}  // namespace

SE3 steer_by_last_frame(const Setup& setup, const LocalMap& local_map, std::span<const int> points,
                        const LastFrame& last, const Pyramid& octaves, const SE3& predicted) {
  const int finest_level = std::max<int>(0, octaves.levels() - steering_levels);
  const int noise_level = noise_level_of(setup.model, octaves.scale(finest_level) / 2);
  PoseProblem problem;
  problem.priors.push_back(loosely(predicted));
  for (const int index : points.first(std::min<std::size_t>(points.size(), steering_points))) {
    const Vector3& in_world = local_map.points[index].in_world;
    const std::optional<Vector2> before = setup.lens.find_in_image(last.camera_from_world * in_world);
    const std::optional<Vector2> guess = setup.lens.find_in_image(predicted * in_world);
    if (!before || !guess) continue;
    if (const std::optional<Vector2> now = follow_between(last.octaves, *before, octaves, *guess, finest_level))
      problem.points.push_back({in_world, {setup.lens.undistort(*now).cast<float>(), 0, noise_level}});
  }
  const PoseFit fit = refine_pose(setup.model, predicted, problem);
  return fit.support >= min_steering_support ? fit.camera_from_world.mean : predicted;
}

Matches follow_landmarks(const Setup& setup, const LocalMap& local_map, const PerKind<LandmarkIndices>& chosen,
                         Sight& sight, const SE3& camera_from_world) {
  Matches matches;
  follow_points(setup, local_map.points, chosen.points, sight, camera_from_world, matches.points);
  follow_lines(setup, local_map.lines, chosen.lines, sight, camera_from_world, matches.lines);
  return matches;
}

std::optional<Placement> follow_camera(const Setup& setup, const LocalMap& local_map,
                                       const PerKind<LandmarkIndices>& chosen, const LastFrame& last, Sight& sight,
                                       const SE3& predicted, double scene_depth_m) {
  Placement placement{.priors = {loosely(predicted)}, .scene_depth_m = scene_depth_m};
  const auto look_from = [&](const SE3& pose) {
    placement.matches = follow_landmarks(setup, local_map, chosen, sight, pose);
    placement.possible_support =
        std::ssize(placement.matches.points.expected) + Lines::vertices * std::ssize(placement.matches.lines.expected);
    placement.fit = fit_matches(setup, local_map, pose, placement.priors, placement.matches);
  };

  look_from(steer_by_last_frame(setup, local_map, chosen.points, last, *sight.octaves(), predicted));
  placement.nearest = &nearest_view(local_map, placement.camera_from_world(), scene_depth_m);
  const bool is_weak = trust_in(placement) < Trust::firm || !placement.is_determined_to(weak_sigma_rad);
  const Surface* const surface = is_weak && setup.options.tracking.depth_alignment ? sight.surface() : nullptr;
  if (surface != nullptr && add_depth_alignment(setup, *surface, placement.camera_from_world(), placement))
    placement.fit = fit_matches(setup, local_map, placement.camera_from_world(), placement.priors, placement.matches);
  if (placement.found_share() < ample_followed_share) look_from(SE3(placement.camera_from_world()));
  return is_beyond_doubt(placement) ? std::optional(std::move(placement)) : std::nullopt;
}

}  // namespace plumbline
