#include "sparse/atlas.h"

#include <algorithm>

#include "sparse/signature.h"

namespace plumbline {
namespace {

// Of the cache. About what each takes of a keyframe.
constexpr double features_share = 0.5, points_share = 0.45, lines_share = 0.05;

// Joins the IMU's steps before and after a keyframe that goes.
void bridge(const Keyframe& gone, InertialLink& after) {
  const InertialLink& before = *gone.inertial;
  after.steps.insert(after.steps.begin(), before.steps.begin(), before.steps.end());
  after.previous = duration_of(after.steps) <= InertialLink::max_duration_s ? before.previous : KeyframeId::none;
  if (after.previous == KeyframeId::none) after.steps = ImuSteps();
}

template <class Kind>
void unlink(Keyframe& keyframe, std::int32_t feature) {
  keyframe.landmarks[Kind{}][feature] = {};
  keyframe.ties.reset();
}

}  // namespace

void Atlas::add_keyframe(const View& view) {
  Keyframe& keyframe = keyframes.insert({view});
  for_each_kind([&](auto kind) { keyframe.landmarks[kind].resize((*view.features)[kind].size()); });
}

void Atlas::add_edge(KeyframeId target, const PoseEdge& edge) {
  const std::vector<KeyframeId> joined = keyframes[target].edge_neighbours();
  if (target == edge.source || std::ranges::find(joined, edge.source) != joined.end()) return;
  keyframes[target].edges.push_back(edge);
  keyframes[edge.source].edge_targets.push_back(target);
}

void Atlas::remove_edge(KeyframeId target, KeyframeId source) {
  std::erase_if(keyframes[target].edges, [&](const PoseEdge& edge) { return edge.source == source; });
  std::erase(keyframes[source].edge_targets, target);
}

void Atlas::remove_keyframe(KeyframeId id, KeyframeId heir) {
  const Keyframe& keyframe = keyframes[id];
  for_each_kind([&](auto kind) {
    for (const auto landmark : keyframe.landmarks[kind]) {
      if (landmark) remove_observation(landmark, id);
    }
  });
  // The heir takes over its edges, so that the map stays joined. What they measured is lost with it.
  for (const KeyframeId other : keyframe.edge_neighbours()) {
    const KeyframeId source = std::min(other, heir), target = std::max(other, heir);
    const SE3 target_from_source = keyframes[target].camera_from_world * keyframes[source].camera_from_world.inverse();
    add_edge(target, {source, {target_from_source, unmeasured_edge_information()}});
  }
  for (const PoseEdge& edge : keyframe.edges) std::erase(keyframes[edge.source].edge_targets, id);
  for (const KeyframeId target : keyframe.edge_targets) {
    std::erase_if(keyframes[target].edges, [&](const PoseEdge& edge) { return edge.source == id; });
  }
  census_.follow(keyframes);
  for (const KeyframeId successor : census_.successors_of(id)) bridge(keyframe, *keyframes[successor].inertial);
  removed_keyframes[id] = {heir, keyframe.camera_from_world * keyframes[heir].camera_from_world.inverse()};
  keyframes.erase(id);
}

void Atlas::move_keyframes(const std::map<KeyframeId, SE3>& camera_from_world) {
  std::map<KeyframeId, SE3> new_from_old_world;
  for (const auto& [id, pose] : camera_from_world) {
    new_from_old_world[id] = pose.inverse() * std::exchange(keyframes[id].camera_from_world, pose);
  }
  for_each_kind([&](auto kind) {
    for (const KeyframeId origin : landmarks[kind].origins()) {
      const auto motion = new_from_old_world.find(resolve({origin}).anchor);
      if (motion != new_from_old_world.end()) landmarks[kind].move_group(origin, motion->second);
    }
  });
}

void Atlas::rescale_keyframes(const std::map<KeyframeId, double>& factors) {
  const auto factor_of = [&](KeyframeId id) {
    const auto found = factors.find(resolve({id}).anchor);
    return found == factors.end() ? 1 : found->second;
  };
  const auto rescale_pose = [&](AnchoredPose& pose) { pose.camera_from_anchor.translation *= factor_of(pose.anchor); };
  const auto rescale_information = [](double factor, Matrix6& information) {
    information.rightCols<3>() /= factor;
    information.bottomRows<3>() /= factor;
  };
  for (const auto& [id, factor] : factors) {
    Keyframe& keyframe = keyframes[id];
    keyframe.features.rescale(factor);
    for (PoseEdge& edge : keyframe.edges) {
      // A loop's edge was measured among the landmarks of its source, and other edges by steps between the two.
      const double mean = std::sqrt(factor * factor_of(edge.source));
      edge.camera_from_source.mean.translation *= edge.is_loop ? factor_of(edge.source) : mean;
      rescale_information(mean, edge.camera_from_source.information);
    }
    if (!keyframe.ties) continue;
    for (Tie& tie : *keyframe.ties) rescale_information(factor, tie.information);
  }
  for_each_kind([&](auto kind) {
    for (const KeyframeId origin : landmarks[kind].origins()) {
      const double factor = factor_of(origin);
      const Vector3 centre = std::as_const(keyframes)[resolve({origin}).anchor].camera_from_world.inverse().translation;
      if (factor != 1) landmarks[kind].move_group(origin, {.translation = (1 - factor) * centre}, factor);
    }
  });
  for (auto& [id, pose] : removed_keyframes) {
    rescale_pose(pose);
    keyframes.note_erased(id);
  }
  for (FramePose& frame : frames.part(0, frames.size())) rescale_pose(frame.pose);
  for (NamedPose& place : annals.places) rescale_pose(place.pose);
  for (CropBox& crop : annals.crops) {
    rescale_pose(crop.frame);
    crop.least *= factor_of(crop.frame.anchor);
    crop.most *= factor_of(crop.frame.anchor);
  }
}

template <class Kind>
void Atlas::add_landmark(const Landmark<Kind>& landmark) {
  landmarks[Kind{}].insert({landmark});
  add_observation(landmark.id, {landmark.id.origin, landmark.id.feature});
}

template <class Kind>
void Atlas::remove_landmark(LandmarkId<Kind> id) {
  for (const auto [keyframe, feature] : landmarks[Kind{}][id].observations) {
    unlink<Kind>(keyframes[keyframe], feature);
  }
  landmarks[Kind{}].erase(id);
}

template <class Kind>
void Atlas::add_observation(LandmarkId<Kind> id, Observation observation) {
  MappedLandmark<Kind>* landmark = landmarks[Kind{}].find(id);
  Keyframe& keyframe = keyframes[observation.keyframe];
  LandmarkId<Kind>& link = keyframe.landmarks[Kind{}][observation.feature];
  if (landmark == nullptr || link || landmark->is_seen_by(observation.keyframe)) return;
  link = id;
  keyframe.ties.reset();
  landmark->observations.push_back(observation);
  landmark->missed_in_a_row = 0;
  if (landmark->observations.size() > 1) landmark->is_confirmed = true;
}

template <class Kind>
void Atlas::remove_observation(LandmarkId<Kind> id, KeyframeId keyframe) {
  std::vector<Observation>& observations = landmarks[Kind{}][id].observations;
  const auto observation = std::ranges::find(observations, keyframe, &Observation::keyframe);
  unlink<Kind>(keyframes[keyframe], observation->feature);
  observations.erase(observation);
  if (observations.empty()) landmarks[Kind{}].erase(id);
}

template <class Kind>
void Atlas::merge_landmarks(LandmarkId<Kind> survivor, LandmarkId<Kind> duplicate) {
  const MappedLandmark<Kind> merged = landmarks[Kind{}][duplicate];
  remove_landmark(duplicate);
  for (const Observation observation : merged.observations) add_observation(survivor, observation);
  landmarks[Kind{}][survivor].times_expected += merged.times_expected;
  landmarks[Kind{}][survivor].times_found += merged.times_found;
}

AnchoredPose Atlas::resolve(AnchoredPose pose) const {
  while (keyframes.find(pose.anchor) == nullptr) {
    const AnchoredPose& removed = removed_keyframes.at(pose.anchor);
    pose = {removed.anchor, pose.camera_from_anchor * removed.camera_from_anchor};
  }
  return pose;
}

SE3 Atlas::camera_from_world(const AnchoredPose& pose) const {
  const auto [anchor, camera_from_anchor] = resolve(pose);
  return (camera_from_anchor * keyframes[anchor].camera_from_world).normalized();
}

std::optional<Vector3> Atlas::gravity_of(MapId map) const {
  census_.follow(keyframes);
  const auto members = census_.maps().find(map);
  if (members == census_.maps().end() || members->second.with_gravity.empty()) return std::nullopt;
  const Keyframe& keyframe = keyframes[*members->second.with_gravity.begin()];
  return keyframe.camera_from_world.rotation.transpose() * *keyframe.gravity_in_camera;
}

std::vector<KeyframeId> Atlas::keyframes_of(MapId map) const {
  census_.follow(keyframes);
  const auto members = census_.maps().find(map);
  if (members == census_.maps().end()) return {};
  return {members->second.keyframes.begin(), members->second.keyframes.end()};
}

const Census& Atlas::census() const {
  census_.follow(keyframes);
  census_.follow(frames, [this](KeyframeId id) { return map_of(id); });
  return census_;
}

AtlasChanges Atlas::changes_since(ChangeNumber number) const {
  AtlasChanges changes{.keyframes = keyframes.changed_since(number),
                       .frame_blocks = frames.blocks_changed_since(number)};
  for_each_kind([&](auto kind) {
    changes.landmarks[kind] = landmarks[kind].changed_since(number);
    changes.groups[kind] = landmarks[kind].summaries_changed_since(number);
  });
  changes.number = next_change_number();
  return changes;
}

void Atlas::back_with(const std::shared_ptr<const Backing>& backing, std::size_t cache_bytes) {
  backing_ = backing;
  cache_bytes_ = cache_bytes;
  keyframes.back_with(backing);
  for_each_kind([&](auto kind) { landmarks[kind].back_with(backing); });
}

ChangeNumber Atlas::saved_number() const {
  const Revision saved = backing_ ? backing_->saved() : Revision{};
  return saved.lineage == lineage() ? saved.number : 0;
}

std::size_t Atlas::trim() const {
  if (!backing_) return 0;
  const ChangeNumber saved = saved_number();
  const auto bytes = [&](double share) { return static_cast<std::size_t>(share * static_cast<double>(cache_bytes_)); };
  return keyframes.trim(bytes(features_share), saved) + landmarks.points.trim(bytes(points_share), saved) +
         landmarks.lines.trim(bytes(lines_share), saved);
}

View Atlas::light_view(KeyframeId id) const {
  View view = keyframes[id];
  if (keyframes.has_saved_features(id, saved_number())) view.features.release();
  return view;
}

Signature Atlas::brief_signature(KeyframeId id) const {
  if (keyframes.has_saved_features(id, saved_number())) return backing_->signature(id);
  return brief_signature_of(*keyframes[id].features, keyframes[id].landmarks, id);
}

// Counted when asked for, in about a tenth of a millisecond, so there is no graph to keep up to date.
std::vector<Covisible> Atlas::covisible_with(KeyframeId id) const {
  const Keyframe& keyframe = keyframes[id];
  std::map<KeyframeId, int> shared;
  for_each_kind([&]<class Kind>(Kind kind) {
    for (const auto landmark : keyframe.landmarks[kind]) {
      if (!landmark) continue;
      for (const Observation& observation : landmarks[kind][landmark].observations) {
        shared[observation.keyframe] += Kind::vertices;
      }
    }
  });
  shared.erase(id);
  for (const KeyframeId other : keyframe.edge_neighbours()) shared.try_emplace(other, 0);

  std::vector<Covisible> result;
  result.reserve(shared.size());
  for (const auto& [other, count] : shared) result.push_back({other, count});
  std::ranges::stable_sort(result, std::greater{}, &Covisible::shared);
  return result;
}

template void Atlas::add_landmark(const Landmark<Points>&);
template void Atlas::add_landmark(const Landmark<Lines>&);
template void Atlas::remove_landmark(LandmarkId<Points>);
template void Atlas::remove_landmark(LandmarkId<Lines>);
template void Atlas::add_observation(LandmarkId<Points>, Observation);
template void Atlas::add_observation(LandmarkId<Lines>, Observation);
template void Atlas::remove_observation(LandmarkId<Points>, KeyframeId);
template void Atlas::remove_observation(LandmarkId<Lines>, KeyframeId);
template void Atlas::merge_landmarks(LandmarkId<Points>, LandmarkId<Points>);
template void Atlas::merge_landmarks(LandmarkId<Lines>, LandmarkId<Lines>);

}  // namespace plumbline
