#include "mapping/fusion.h"

#include <algorithm>

#include "mapping/neighbourhood.h"
#include "tracking/projection_matching.h"

namespace plumbline {
namespace {

constexpr double fusion_radius_px = 3;
constexpr int max_fusion_distance = 55;

template <class Kind>
void fuse(const Setup& setup, LandmarkId<Kind> id, Observation observation, Atlas& atlas) {
  const LandmarkTable<Kind>& table = atlas.landmarks[Kind{}];
  const MappedLandmark<Kind>* landmark = table.find(id);
  if (landmark == nullptr || landmark->is_seen_by(observation.keyframe)) return;
  const Keyframe& keyframe = atlas.keyframes[observation.keyframe];
  const auto& feature = (*keyframe.features)[Kind{}][observation.feature];
  if (hamming_distance(landmark->descriptor, feature.descriptor) > max_fusion_distance ||
      !explains<Kind>(setup.model, keyframe.camera_from_world * landmark->in_world, feature)) {
    return;
  }

  const LandmarkId<Kind> rival = keyframe.landmarks[Kind{}][observation.feature];
  if (!rival) return atlas.add_observation(id, observation);
  // A keyframe that sees both has told them apart.
  const auto sees_rival = [&](const Observation& other) { return table[rival].is_seen_by(other.keyframe); };
  if (std::ranges::any_of(landmark->observations, sees_rival)) return;
  const std::size_t own_count = landmark->observations.size(), rival_count = table[rival].observations.size();
  const bool survives = own_count > rival_count || (own_count == rival_count && id < rival);
  atlas.merge_landmarks(survives ? id : rival, survives ? rival : id);
}

template <class Kind>
void refresh(const Setup& setup, const Atlas& atlas, MappedLandmark<Kind>& landmark) {
  constexpr int most_recent = 8;
  const std::span observations =
      std::span(landmark.observations).last(std::min<int>(most_recent, landmark.observations.size()));
  std::array<const Keyframe*, most_recent> keyframes{};
  std::array<const typename Kind::Feature*, most_recent> features{};
  const Vector3 centre = centre_of(landmark.in_world);
  Vector3 direction = Vector3::Zero();
  Eigen::AlignedBox3d rays;
  for (std::size_t i = 0; i < observations.size(); ++i) {
    keyframes[i] = &atlas.keyframes[observations[i].keyframe];
    features[i] = &(*keyframes[i]->features)[Kind{}][observations[i].feature];
    const Vector3 ray = (centre - keyframes[i]->camera_from_world.inverse().translation).normalized();
    direction += ray;
    rays.extend(ray);
  }
  landmark.view_direction = direction.normalized().cast<float>();
  if (landmark.range_doubt > 0) {
    const double pixel_rad = setup.model.level_scales[features[0]->level] / setup.model.pinhole.focal_px();
    landmark.range_doubt =
        static_cast<float>(std::min<double>(landmark.range_doubt, pixel_rad / rays.diagonal().norm()));
  }

  std::size_t typical = 0;
  int least = INT_MAX;
  for (std::size_t i = 0; i < observations.size(); ++i) {
    int sum = 0;
    for (std::size_t j = 0; j < observations.size(); ++j)
      sum += hamming_distance(features[i]->descriptor, features[j]->descriptor);
    if (sum <= least) std::tie(typical, least) = std::tuple(i, sum);  // A tie goes to the newer view.
  }
  landmark.descriptor = features[typical]->descriptor;
  const Vector3 in_camera = keyframes[typical]->camera_from_world * centre;
  landmark.pixel_size_m = static_cast<float>(setup.model.pixel_size_m(features[typical]->level, in_camera));
}

}  // namespace

void fuse_landmarks(const Setup& setup, std::span<const KeyframeId> sources, std::span<const KeyframeId> targets,
                    Atlas& atlas) {
  PerKind<Landmarks> offered;
  for_each_kind([&]<class Kind>(Kind kind) {
    for (const MappedLandmark<Kind>* landmark : landmarks_seen_by<Kind>(atlas, sources)) {
      if (std::ranges::all_of(targets, [&](KeyframeId target) { return landmark->is_seen_by(target); })) continue;
      offered[kind].push_back({landmark->id, landmark->in_world, landmark->descriptor, landmark->view_direction,
                               landmark->pixel_size_m, landmark->rgb, landmark->is_confirmed});
    }
  });
  for (const KeyframeId target : targets) {
    const Keyframe& keyframe = atlas.keyframes[target];
    const Matches matches =
        match_by_projection(setup, *keyframe.features, offered, keyframe.camera_from_world, fusion_radius_px);
    for_each_kind([&](auto kind) {
      for (const auto& match : matches[kind].found)
        fuse(setup, offered[kind][match.landmark].id, {target, match.feature}, atlas);
    });
  }
}

void refresh_appearance(const Setup& setup, KeyframeId keyframe, Atlas& atlas) {
  for_each_kind([&](auto kind) {
    for (const auto id : atlas.keyframes[keyframe].landmarks[kind]) {
      if (id) refresh(setup, atlas, atlas.landmarks[kind][id]);
    }
  });
}

}  // namespace plumbline
