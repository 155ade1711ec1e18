#include "tracking/movers.h"

#include <algorithm>
#include <utility>

#include "features/patch.h"

namespace plumbline {
namespace {

constexpr double max_depth_share = 0.85;  // Nearer than this share of the old surface's depth is not noise.

constexpr int probes_across = 14;
constexpr int probe_level = 1;
// A window moves if it lies this far from its place, in pixels and as a share of how far the camera has moved it.
constexpr double min_own_flow_px = 2.5, min_own_flow_share = 0.25;
// A point goes by the probes around it that have about its depth. A window that is not found at all may only be
// blurred, so it counts for less than one that is found elsewhere, and for nothing if most are like it.
constexpr int voting_cells = 2;
constexpr int elsewhere_vote = 6, missing_vote = 2, still_vote = -2, min_votes = 8;
constexpr double max_missing_share = 0.7;
constexpr double same_depth_share = 0.12;

}  // namespace

Movers::Movers(const Setup& setup, const Earlier& earlier, const Pyramid& octaves, const SE3& camera_from_world,
               const Features& features)
    : setup_(setup),
      earlier_surface_(earlier.keyframe.features->surface),
      earlier_from_camera_(earlier.keyframe.camera_from_world * camera_from_world.inverse()),
      cell_px_(1.0 * setup.model.pinhole.width / probes_across),
      probes_(probes_across + 1, static_cast<int>(setup.model.pinhole.height / cell_px_) + 1) {
  if (earlier.octaves == nullptr) return;
  const SE3 before_from_now = earlier.octaves_from_world * camera_from_world.inverse();
  constexpr int tries_per_cell = 2;
  const int level = std::min(probe_level, octaves.levels() - 1);
  Image<int> tries(probes_.width(), probes_.height());
  for (const Keypoint& keypoint : features.points) {
    if (!keypoint.has_depth()) continue;
    const Vector2 raw = setup.lens.distort(keypoint.pixel.cast<double>());
    const Eigen::Vector2i cell = (raw / cell_px_).cast<int>();
    if (!probes_.contains(cell.x(), cell.y())) continue;
    Probe& probe = probes_(cell.x(), cell.y());
    if (probe.depth_m > 0 && probe.vote != missing_vote) continue;
    const std::optional<Vector2> expected =
        setup.lens.find_in_image(before_from_now * backproject(setup.model.pinhole, keypoint));
    if (!expected || !Template::fits(octaves.image(level), octaves.from_base(level, *expected)) ||
        ++tries(cell.x(), cell.y()) > tries_per_cell ||
        !Template(octaves.image(level), octaves.from_base(level, raw)).is_corner()) {
      continue;
    }
    const std::optional<Vector2> found = follow_between(octaves, raw, *earlier.octaves, *expected, level);
    const double tolerance_px = min_own_flow_px + min_own_flow_share * (*expected - raw).norm();
    probe = {keypoint.depth_m, !found                                       ? missing_vote
                               : (*found - *expected).norm() > tolerance_px ? elsewhere_vote
                                                                            : still_vote};
  }
  const auto count = [&](int vote) { return std::ranges::count(probes_.pixels(), vote, &Probe::vote); };
  const bool is_blurred = count(missing_vote) > max_missing_share * (std::ssize(probes_.pixels()) - count(0));
  for (Probe& probe : probes_.pixels()) {
    if (is_blurred && probe.vote == missing_vote) probe.vote = 0;
  }
  has_suspects_ = elsewhere_vote * count(elsewhere_vote) + missing_vote * count(missing_vote) >= min_votes;
}

bool Movers::intrudes(const Vector3& in_camera) const {
  const Vector3 point = earlier_from_camera_ * in_camera;
  const Facet* behind = earlier_surface_.facet_towards(point, setup_.lens);
  if (behind != nullptr && behind->has_normal()) return point.z() < max_depth_share * behind->position.z();
  // At an edge or in a hole of that view, the nearest of the facets around decides.
  const double cell_m = point.z() * earlier_surface_.cell_px / setup_.model.pinhole.fx;
  bool is_seen_through = false;
  for (const auto& [x, y] : {std::pair(0, 0), {-1, 0}, {1, 0}, {0, -1}, {0, 1}}) {
    const Facet* beside = earlier_surface_.facet_towards(point + cell_m * Vector3(x, y, 0), setup_.lens);
    if (beside == nullptr) continue;
    if (point.z() >= max_depth_share * beside->position.z()) return false;
    is_seen_through = true;
  }
  return is_seen_through;
}

bool Movers::flows(const Vector3& in_camera) const {
  if (!has_suspects_) return false;
  const Eigen::Vector2i cell = (setup_.lens.distort(setup_.model.pinhole.project(in_camera)) / cell_px_).cast<int>();
  int votes = 0;
  for (int y = cell.y() - voting_cells; y <= cell.y() + voting_cells; ++y) {
    for (int x = cell.x() - voting_cells; x <= cell.x() + voting_cells; ++x) {
      if (probes_.contains(x, y) && std::abs(probes_(x, y).depth_m - in_camera.z()) < same_depth_share * in_camera.z())
        votes += probes_(x, y).vote;
    }
  }
  return votes >= min_votes;
}

}  // namespace plumbline
