#include "tracking/projection_matching.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "features/line_matcher.h"

namespace plumbline {
namespace {

constexpr int max_point_distance = 80;  // Bits. Unrelated descriptors differ in about 128.
constexpr double point_ratio = 0.85;
constexpr double level_tolerance_margin = 1.05;  // On the level and a half by which a keypoint's scale may differ.

// Keypoints are searched on their own level, which on average widens the radius about this much.
constexpr double line_radius_factor = 1.5;

// Where a landmark seen from one keyframe competes with an established one, it is probably a duplicate of it.
constexpr int unconfirmed_penalty = 15;

struct Search {
  bool is_in_view = false;
  int feature = -1;
  int distance = 0;
};

Search search(const Setup& setup, const Features& features, const Landmark<Points>& landmark, const Vector3& point,
              double radius_px) {
  if (point.z() <= min_depth_m) return {};
  const std::optional<Vector2> raw = setup.lens.find_in_image(point);
  if (!raw) return {};

  // The size of the descriptor's pixels in this image tells which level holds a comparable descriptor.
  const KeypointOptions& pyramid = setup.options.keypoints;
  const double scale = landmark.pixel_size_m / setup.lens.pixel_size_m(point);
  const double step = pyramid.scale_factor, top_scale = setup.model.level_scales[pyramid.levels - 1];
  if (scale * square(step) < 1 || scale > top_scale * square(step)) return {};
  const double clamped = std::clamp(scale, 1.0, top_scale);
  const double tolerance = step * std::sqrt(step) * level_tolerance_margin;

  Search best{true, -1, 256};
  int second_distance = 256, second_level = -1;
  features.grid.for_each_near(raw->cast<float>(), static_cast<float>(radius_px * clamped), [&](int index) {
    const Keypoint& keypoint = features.points[index];
    const double keypoint_scale = setup.model.level_scales[keypoint.level];
    if (keypoint_scale > clamped * tolerance || keypoint_scale * tolerance < clamped) return;
    const int distance = hamming_distance(landmark.descriptor, keypoint.descriptor);
    if (distance < best.distance) {
      second_distance = best.distance;
      second_level = best.feature < 0 ? -1 : features.points[best.feature].level;
      best = {true, index, distance};
    } else if (distance < second_distance) {
      second_distance = distance;
      second_level = keypoint.level;
    }
  });
  if (best.distance > max_point_distance) return {true};
  // A runner-up on another level is most likely the same corner, and no rival.
  if (second_level == features.points[best.feature].level && best.distance > point_ratio * second_distance)
    return {true};
  return best;
}

Search search(const Setup& setup, const Features& features, const Landmark<Lines>& landmark, const Segment3& line,
              double radius_px) {
  const std::optional<Segment2> projected = project_visible(setup, line);
  if (!projected) return {};
  const LineSearch limits{line_radius_factor * radius_px, setup.options.lines.match_ratio};
  const auto match = match_line(*projected, landmark.descriptor, features.lines, features.tiles, limits);
  return match ? Search{true, match->index, match->distance} : Search{true};
}

template <class Kind>
MatchList<Kind> match_all(const Setup& setup, const Features& features, const Landmarks<Kind>& landmarks,
                          const SE3& camera_from_world, double radius_px, int step) {
  struct Claim {
    int landmark = -1;
    int distance = 0;
  };
  std::vector<Claim> claims(features[Kind{}].size());
  const Vector3 camera_in_world = camera_from_world.inverse().translation;
  MatchList<Kind> matches;
  for (int index = 0; index < std::ssize(landmarks); index += step) {
    const Landmark<Kind>& landmark = landmarks[index];
    if (!faces(landmark, camera_in_world)) continue;
    const Search result = search(setup, features, landmark, camera_from_world * landmark.in_world, radius_px);
    if (result.is_in_view) matches.expected.push_back(index);
    if (result.feature < 0) continue;
    const int distance = result.distance + (landmark.is_confirmed ? 0 : unconfirmed_penalty);
    Claim& claim = claims[result.feature];
    if (claim.landmark < 0 || distance < claim.distance) claim = {index, distance};
  }
  for (int feature = 0; feature < std::ssize(claims); ++feature) {
    if (claims[feature].landmark >= 0)
      matches.found.push_back({claims[feature].landmark, measurement_of(features[Kind{}][feature]), feature});
  }
  return matches;
}

}  // namespace

Matches match_by_projection(const Setup& setup, const Features& features, const PerKind<Landmarks>& landmarks,
                            const SE3& camera_from_world, double radius_px, int step) {
  return {match_all(setup, features, landmarks.points, camera_from_world, radius_px, step),
          match_all(setup, features, landmarks.lines, camera_from_world, radius_px, step)};
}

int possible_support(const Matches& matches, const Features& features) {
  std::size_t possible = 0;
  for_each_kind([&]<class Kind>(Kind kind) {
    possible += Kind::vertices * std::min(matches[kind].expected.size(), features[kind].size());
  });
  return static_cast<int>(possible);
}

}  // namespace plumbline
