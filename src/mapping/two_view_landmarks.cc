#include "mapping/two_view_landmarks.h"

#include "geometry/triangulation.h"

namespace plumbline {
namespace {

constexpr double min_parallax_rad = 0.025;
constexpr int max_distance = 50;  // Stricter than in tracking, since the geometry checks less.
constexpr double max_ratio = 0.8;
constexpr int max_rival_distance = static_cast<int>(max_distance / max_ratio);

constexpr double min_pixel_size_ratio = 0.6;  // The two keypoints of a point cover about as much of its surface.
constexpr double end_on_cosine = 0.95;        // Between a line and the ray to it.
constexpr double min_line_overlap = 0.5;      // As a share of each of the two segments.

Vector2 pixels_of(const Keypoint& keypoint) { return keypoint.pixel.cast<double>(); }
const Segment2& pixels_of(const Keyline& keyline) { return keyline.pixels; }

bool looks_right(const ErrorModel& model, const Vector3& in_first, const Keypoint& first, const Vector3& in_second,
                 const Keypoint& second) {
  const double size_ratio = model.pixel_size_m(first.level, in_first) / model.pixel_size_m(second.level, in_second);
  return size_ratio > min_pixel_size_ratio && size_ratio < 1 / min_pixel_size_ratio &&
         explains<Points>(model, in_first, first) && explains<Points>(model, in_second, second);
}

// A triangulated line fits both views by construction, so all that is left to check is its extent and its direction.
bool looks_right(const ErrorModel& model, const Segment3& in_first, const Keyline& /*first*/, const Segment3& in_second,
                 const Keyline& second) {
  const Segment2 projected{model.pinhole.project(in_second.start), model.pinhole.project(in_second.end)};
  const bool is_seen_end_on = std::abs(in_first.direction().dot(centre_of(in_first).normalized())) > end_on_cosine;
  return !is_seen_end_on && projected.direction().dot(second.pixels.direction()) > 0 &&
         projected.share_covered_by(second.pixels) > min_line_overlap &&
         second.pixels.share_covered_by(projected) > min_line_overlap && explains<Lines>(model, in_second, second);
}

template <class Kind>
void triangulate_with(const Setup& setup, const NewKeyframe& fresh, KeyframeId neighbour, Atlas& atlas) {
  const Keyframe &first = atlas.keyframes[fresh.view.id], &second = atlas.keyframes[neighbour];
  const SE3 second_from_first = second.camera_from_world * first.camera_from_world.inverse();
  const auto &features = (*first.features)[Kind{}], &candidates = (*second.features)[Kind{}];
  std::vector<std::pair<Descriptor, int>> unclaimed;
  for (int j = 0; j < std::ssize(candidates); ++j) {
    if (!second.landmarks[Kind{}][j]) unclaimed.emplace_back(candidates[j].descriptor, j);
  }
  for (int i = 0; i < std::ssize(features); ++i) {
    if (features[i].has_depth() || fresh.matched[Kind{}][i] || first.landmarks[Kind{}][i]) continue;
    int best = -1, best_distance = 256, second_distance = 256;
    typename Kind::Geometry best_geometry;
    for (const auto& [descriptor, j] : unclaimed) {
      const int distance = hamming_distance(features[i].descriptor, descriptor);
      if (distance > max_rival_distance || second.landmarks[Kind{}][j]) continue;
      const auto geometry = triangulate(setup.model.pinhole, pixels_of(features[i]), pixels_of(candidates[j]),
                                        second_from_first, min_parallax_rad);
      if (!geometry ||
          !looks_right(setup.model, *geometry, features[i], second_from_first * *geometry, candidates[j])) {
        continue;
      }
      second_distance = std::min(second_distance, std::max(distance, best_distance));
      if (distance < best_distance) std::tie(best, best_distance, best_geometry) = std::tuple(j, distance, *geometry);
    }
    if (best_distance > max_distance || best_distance > max_ratio * second_distance) continue;
    const Landmark<Kind> landmark = make_landmark<Kind>(setup, fresh, i, best_geometry);
    atlas.add_landmark(landmark);
    atlas.add_observation(landmark.id, {neighbour, best});
  }
}

}  // namespace

void triangulate_landmarks(const Setup& setup, const NewKeyframe& keyframe, std::span<const KeyframeId> neighbours,
                           Atlas& atlas) {
  for (const KeyframeId neighbour : neighbours) {
    for_each_kind([&]<class Kind>(Kind) { triangulate_with<Kind>(setup, keyframe, neighbour, atlas); });
  }
}

}  // namespace plumbline
