#include "tracking/following.h"

#include <algorithm>

#include "features/edge_search.h"
#include "optimize/correction.h"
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

constexpr double covering_depth_share = 0.88;
constexpr double max_disparity_surprise_px = 1.5;

// The level of detection whose noise a measurement of this scale has.
int noise_level_of(const ErrorModel& model, double scale) {
  const auto& scales = model.level_scales;
  int level = 0;
  while (level + 1 < std::ssize(scales) && square(scale) > scales[level] * scales[level + 1]) ++level;
  return level;
}

bool is_covered(const Sight& sight, const Vector2& raw_pixel, double expected_m) {
  const Eigen::Vector2i raw = raw_pixel.cast<int>();
  const float depth_m =
      sight.octaves()->image(0).contains(raw.x(), raw.y()) ? sight.depth_of_raw_pixel(raw.x(), raw.y()) : 0;
  return depth_m > 0 && depth_m < covering_depth_share * expected_m;
}

void follow_points(const Setup& setup, const Landmarks<Points>& landmarks, std::span<const int> chosen, Sight& sight,
                   const SE3& camera_from_world, Placement& placement) {
  const ViewMask* const mask = sight.admitted.mask.get();
  const double disparity_px_m = setup.model.pinhole.fx * setup.model.depth.virtual_baseline_m;
  auto& [found, expected] = placement.matches.points;
  for (const int index : chosen) {
    const Vector3 point = rolled(setup.lens, placement.sweep, camera_from_world * landmarks[index].in_world);
    if (point.z() <= min_depth_m) continue;
    const Vector2 predicted = setup.model.pinhole.project(point);
    const WarpedPatch patch(setup.lens, *sight.octaves(), landmarks[index], camera_from_world);
    if (!patch.is_findable_at(predicted) ||
        (mask != nullptr && mask->hides_point(setup.lens, predicted, patch.scale())))
      continue;
    const std::optional<Vector2> pixel = patch.find_near(predicted);
    if (!pixel && is_covered(sight, setup.lens.distort(predicted), point.z())) {
      ++placement.tally.covered;
      continue;
    }
    expected.push_back(index);
    if (!pixel) continue;
    const float depth_m = sight.depth_at(*pixel, point.z());
    ++placement.tally.asked;
    if (depth_m > 0 && disparity_px_m * std::abs(1 / depth_m - 1 / point.z()) < max_disparity_surprise_px)
      ++placement.tally.agreeing;
    found.push_back(
        {index,
         {pixel->cast<float>(), sight.admitted.depth ? depth_m : 0, noise_level_of(setup.model, patch.scale())}});
    correct(setup.model, {placement.sweep}, point.z(), found.back().measurement);
  }
}

void follow_lines(const Setup& setup, const Landmarks<Lines>& landmarks, std::span<const int> chosen, Sight& sight,
                  const SE3& camera_from_world, Placement& placement) {
  const ViewMask* const mask = sight.admitted.mask.get();
  auto& [found, expected] = placement.matches.lines;
  for (const int index : chosen) {
    const Segment3 line = camera_from_world * landmarks[index].in_world;
    const std::optional<Segment2> predicted = project_visible(
        setup, {rolled(setup.lens, placement.sweep, line.start), rolled(setup.lens, placement.sweep, line.end)});
    if (!predicted || (mask != nullptr && mask->hides_line(setup.lens, *predicted))) continue;
    expected.push_back(index);
    if (const std::optional<Segment2> pixels = follow_edge(sight.octaves()->image(0), setup.lens, *predicted)) {
      Keyline keyline{.pixels = *pixels};
      if (sight.admitted.depth) sight.add_depth(keyline);
      correct(setup.model, {placement.sweep}, centre_of(line).z(), keyline);
      found.push_back({index, measurement_of(keyline)});
    }
  }
}

}  // namespace

SE3 steer_by_last_frame(const Setup& setup, const LocalMap& local_map, std::span<const int> points,
                        const LastFrame& last, const Sight& sight, const SE3& predicted) {
  const Pyramid& octaves = *sight.octaves();
  const ViewMask* const mask = sight.admitted.mask.get();
  const int finest_level = std::max<int>(0, octaves.levels() - steering_levels);
  const int noise_level = noise_level_of(setup.model, octaves.scale(finest_level) / 2);
  PoseProblem problem;
  problem.priors.push_back(loosely(predicted));
  for (const int index : points.first(std::min<std::size_t>(points.size(), steering_points))) {
    const Vector3& in_world = local_map.points[index].in_world;
    const std::optional<Vector2> before = setup.lens.find_in_image(last.camera_from_world * in_world);
    const std::optional<Vector2> guess = setup.lens.find_in_image(predicted * in_world);
    if (!before || !guess || (mask != nullptr && mask->hides(*before, window_px * octaves.scale(finest_level))))
      continue;
    if (is_covered(sight, *guess, (predicted * in_world).z())) continue;
    if (const std::optional<Vector2> now = follow_between(last.octaves, *before, octaves, *guess, finest_level))
      problem.points.push_back({in_world, {setup.lens.undistort(*now).cast<float>(), 0, noise_level}});
  }
  const PoseFit fit = refine_pose(setup.model, predicted, problem);
  return fit.support >= min_steering_support ? fit.camera_from_world.mean : predicted;
}

void follow_landmarks(const Setup& setup, const LocalMap& local_map, const PerKind<LandmarkIndices>& chosen,
                      Sight& sight, const SE3& camera_from_world, Placement& placement) {
  Matches& matches = placement.matches = {};
  placement.tally = {};
  follow_points(setup, local_map.points, chosen.points, sight, camera_from_world, placement);
  follow_lines(setup, local_map.lines, chosen.lines, sight, camera_from_world, placement);
  placement.possible_support =
      std::ssize(matches.points.expected) + Lines::vertices * std::ssize(matches.lines.expected);
}

Placement follow_camera(const Setup& setup, const LocalMap& local_map, const PerKind<LandmarkIndices>& chosen,
                        Sight& sight, const SE3& steered, const Outlook& outlook) {
  Placement placement{
      .priors = {loosely(outlook.predicted)}, .scene_depth_m = outlook.scene_depth_m, .sweep = outlook.sweep};
  const auto look_from = [&](const SE3& pose) {
    follow_landmarks(setup, local_map, chosen, sight, pose, placement);
    placement.fit = fit_matches(setup, local_map, pose, placement.priors, placement.matches);
  };

  look_from(steered);
  placement.nearest = &nearest_view(local_map, placement.camera_from_world(), outlook.scene_depth_m);
  const bool is_weak = trust_in(placement) < Trust::firm || !placement.is_determined_to(weak_sigma_rad);
  if (const Surface* const seen = is_weak && setup.options.tracking.depth_alignment ? sight.surface() : nullptr) {
    Surface surface = *seen;
    unroll(placement.sweep, surface);
    if (add_depth_alignment(setup, surface, placement.camera_from_world(), placement))
      placement.fit = fit_matches(setup, local_map, placement.camera_from_world(), placement.priors, placement.matches);
  }
  if (placement.found_share() < ample_followed_share) look_from(SE3(placement.camera_from_world()));
  return placement;
}

bool is_beyond_doubt(const Placement& followed) {
  const Trust trust = trust_in(followed);
  const double needed_share =
      trust == Trust::firm || followed.depth_agrees() ? min_followed_share : ample_followed_share;
  return trust >= Trust::plausible && followed.found_share() >= needed_share;
}

}  // namespace plumbline
