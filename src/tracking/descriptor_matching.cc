#include "tracking/descriptor_matching.h"

#include <vector>

#include "features/descriptor_sieve.h"
#include "geometry/resection.h"
#include "sparse/signature.h"
#include "tracking/matches.h"

namespace plumbline {
namespace {

constexpr int max_descriptor_distance = 70;
constexpr int max_half_distance = 42;
constexpr double max_ratio = 0.9;
constexpr double same_point_px = 5, same_line_px = 3;  // Nearer features are one, found twice, and no rivals.
constexpr int min_agreeing_pairs = 6, min_agreeing_rays = 10;
constexpr double point_tolerance_px = 5;
constexpr double line_end_tolerance_px = 12;  // Ends are found far less repeatably than corners.

bool is_same_place(const Keypoint& a, const Keypoint& b) {
  return (a.pixel - b.pixel).squaredNorm() < square(same_point_px);
}
bool is_same_place(const Keyline& a, const Keyline& b) { return a.pixels.distance_to(b.pixels.at(0.5)) < same_line_px; }

// Calls back with each target feature that is clearly the nearest to a source feature, and to no better one.
template <class Feature, class Callback>
void match_descriptors(const std::vector<Feature>& targets, const std::vector<Feature>& sources, bool needs_depth,
                       Callback&& on_match) {
  std::vector<const Feature*> candidates;
  std::vector<Descriptor> descriptors;
  for (const Feature& target : targets) {
    if (needs_depth && !target.has_depth()) continue;
    candidates.push_back(&target);
    descriptors.push_back(target.descriptor);
  }
  struct Claim {
    const Feature* source = nullptr;
    int distance = max_descriptor_distance + 1;
  };
  std::vector<Claim> claims(candidates.size());
  DescriptorSieve sieve(descriptors);
  for (const Feature& source : sources) {
    if (needs_depth && !source.has_depth()) continue;
    int best = -1, best_distance = 256, rival_distance = 256;
    for (const int i : sieve.near(source.descriptor, max_half_distance)) {
      const int distance = hamming_distance(source.descriptor, descriptors[i]);
      if (distance >= rival_distance) continue;
      if (best >= 0 && !is_same_place(*candidates[i], *candidates[best]))
        rival_distance = std::max(distance, best_distance);
      if (distance < best_distance) {
        best = i;
        best_distance = distance;
      }
    }
    if (best >= 0 && best_distance < max_ratio * rival_distance && best_distance < claims[best].distance) {
      claims[best] = {&source, best_distance};
    }
  }
  for (std::size_t i = 0; i < claims.size(); ++i) {
    if (claims[i].source != nullptr) on_match(*candidates[i], *claims[i].source);
  }
}

}  // namespace

std::optional<RigidFit> relate_views(const Setup& setup, const Features& target, const Features& source) {
  const Pinhole& pinhole = setup.model.pinhole;
  std::vector<PointPair> pairs;
  for_each_kind([&]<class Kind>(Kind kind) {
    match_descriptors(target[kind], source[kind], true, [&](const auto& in_target, const auto& in_source) {
      const double tolerance_px =
          Kind::vertices == 1 ? point_tolerance_px + setup.model.level_scales[in_target.level] : line_end_tolerance_px;
      const auto to = vertices_of(backproject(pinhole, in_target)), from = vertices_of(backproject(pinhole, in_source));
      for (int v = 0; v < Kind::vertices; ++v) pairs.push_back({from[v], to[v], tolerance_px / pinhole.focal_px()});
    });
  });
  return fit_rigid_motion(pairs, min_agreeing_pairs);
}

std::optional<SE3> guess_pose(const Setup& setup, const Features& features, const LocalMap& local_map,
                              const View& view) {
  if (has_any_depth(features) && has_any_depth(*view.features)) {
    const std::optional<RigidFit> related = relate_views(setup, features, *view.features);
    return related ? std::optional(related->target_from_source * view.camera_from_world) : std::nullopt;
  }
  const Vector3 camera_in_world = view.camera_from_world.inverse().translation;
  std::vector<Keypoint> looks;
  std::vector<Vector3> positions;
  for (const Landmark<Points>& point : local_map.points) {
    if (!faces(point, camera_in_world) || !setup.lens.find_in_image(view.camera_from_world * point.in_world)) continue;
    looks.push_back({.descriptor = point.descriptor});
    positions.push_back(point.in_world);
  }
  const Pinhole& pinhole = setup.model.pinhole;
  std::vector<PointRay> pairs;
  for (const auto& [feature, look] : pair_keypoints(features.points, looks)) {
    const Keypoint& seen = features.points[feature];
    pairs.push_back({positions[look], pinhole.backproject(seen.pixel.cast<double>(), 1).normalized(),
                     (point_tolerance_px + setup.model.level_scales[seen.level]) / pinhole.focal_px()});
  }
  return resect(pairs, min_agreeing_rays);
}

std::vector<std::pair<int, int>> pair_keypoints(const std::vector<Keypoint>& targets,
                                                const std::vector<Keypoint>& sources) {
  std::vector<std::pair<int, int>> pairs;
  match_descriptors(targets, sources, false, [&](const Keypoint& target, const Keypoint& source) {
    pairs.emplace_back(&target - targets.data(), &source - sources.data());
  });
  return pairs;
}

}  // namespace plumbline
