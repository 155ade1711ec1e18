#include "tracking/intruders.h"

#include <utility>
#include <vector>

namespace plumbline {

void remove_intruders(const Setup& setup, const View& earlier, const SE3& camera_from_world, Matches& matches,
                      Features& features) {
  constexpr double max_depth_share = 0.85;  // Nearer than this share of the old surface's depth is not noise.
  const SE3 earlier_from_camera = earlier.camera_from_world * camera_from_world.inverse();
  const Surface& surface = earlier.features->surface;
  const auto intrudes = [&](const Vector3& in_camera) {
    const Vector3 point = earlier_from_camera * in_camera;
    const Facet* behind = surface.facet_towards(point, setup.lens);
    if (behind != nullptr && behind->has_normal()) return point.z() < max_depth_share * behind->position.z();
    // At an edge or in a hole of that view, the nearest of the facets around decides.
    const double cell_m = point.z() * surface.cell_px / setup.model.pinhole.fx;
    bool is_seen_through = false;
    for (const auto& [x, y] : {std::pair(0, 0), {-1, 0}, {1, 0}, {0, -1}, {0, 1}}) {
      const Facet* beside = surface.facet_towards(point + cell_m * Vector3(x, y, 0), setup.lens);
      if (beside == nullptr) continue;
      if (point.z() >= max_depth_share * beside->position.z()) return false;
      is_seen_through = true;
    }
    return is_seen_through;
  };

  for (Facet& facet : features.surface.facets.pixels()) {
    if (facet.has_normal() && intrudes(facet.position.cast<double>())) facet.normal.setZero();
  }
  for_each_kind([&]<class Kind>(Kind kind) {
    std::vector<Match<Kind>*> match_of(features[kind].size());
    for (Match<Kind>& match : matches[kind].found) match_of[match.feature] = &match;
    FeatureList<Kind> kept;
    kept.reserve(features[kind].size());
    for (std::size_t i = 0; i < match_of.size(); ++i) {
      const auto& feature = features[kind][i];
      if (match_of[i] != nullptr) {
        match_of[i]->feature = static_cast<int>(kept.size());
      } else if (feature.has_depth() && intrudes(centre_of(backproject(setup.model.pinhole, feature)))) {
        continue;
      }
      kept.push_back(feature);
    }
    features[kind] = std::move(kept);
  });
}

}  // namespace plumbline
