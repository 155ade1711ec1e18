#include "tracking/placement.h"

#include <algorithm>

#include "geometry/positive.h"

namespace plumbline {
namespace {

// A pose is determined when its deviation turns the view by less than this.
constexpr double max_sigma_rad = 0.03;

// Among a thousand keypoints a few match anywhere, so what counts is the share as much as the number.
constexpr int min_support = 8, firm_support = 50;
constexpr double min_share = 0.08, firm_share = 0.1;
constexpr int support_to_tell_a_share = 100;

// Depth also objects when something has left the scene, so this many matches overrule it.
constexpr int overruling_support = 100;

// One desk or wall has much the shape of another. Where the features find less than this share, depth overrules them
// only with so many facets that agree for each that does not.
constexpr double objecting_share = 0.04;
constexpr int flawless_depth_ratio = 30;

}  // namespace

bool Placement::finds_less_than(double share) const {
  return possible_support >= support_to_tell_a_share && found_share() < share;
}

bool Placement::is_determined_to(double sigma_rad) const {
  const Matrix6 floor = pose_information(sigma_rad, sigma_rad * scene_depth_m);
  return is_positive_definite(fit.camera_from_world.information - floor);
}

std::optional<PoseEdge> Placement::depth_edge() const {
  if (!depth_agrees()) return std::nullopt;
  return PoseEdge{nearest->id, depth->current_from_reference};
}

const View& nearest_view(const LocalMap& local_map, const SE3& camera_from_world, double scene_depth_m) {
  return *std::ranges::min_element(local_map.views, {}, [&](const View& view) {
    return view_change_rad(view.camera_from_world, camera_from_world, scene_depth_m);
  });
}

bool add_depth_alignment(const Setup& setup, const Surface& surface, const SE3& camera_from_world,
                         Placement& placement) {
  const View& view = *placement.nearest;
  const SurfaceAlignment alignment =
      align_surfaces(surface, view.features->surface, camera_from_world * view.camera_from_world.inverse(), setup.lens,
                     setup.options.depth);
  placement.depth = alignment.has_overlap() ? std::optional(alignment) : std::nullopt;
  if (!alignment.is_consistent()) return false;
  const auto& [camera_from_view, information] = alignment.current_from_reference;
  placement.priors.push_back({camera_from_view * view.camera_from_world, information});
  return true;
}

Trust trust_in(const Placement& placement) {
  const int support = placement.fit.support;
  const double share = placement.found_share();
  const bool depth_agrees = placement.depth_agrees(), depth_objects = placement.depth_objects();
  const bool determined = placement.is_determined_to(max_sigma_rad);

  if (determined && support >= (depth_objects ? overruling_support : firm_support) && share >= firm_share)
    return Trust::firm;
  if (depth_objects) return Trust::none;
  if (!depth_agrees && (support < min_support || share < min_share)) return Trust::none;
  if (depth_agrees && placement.finds_less_than(objecting_share) &&
      placement.depth->agreeing < flawless_depth_ratio * placement.depth->seen_through) {
    return Trust::none;
  }
  return determined ? Trust::plausible : Trust::partial;
}

}  // namespace plumbline
