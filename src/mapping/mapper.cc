#include "mapping/mapper.h"

#include <array>
#include <map>

#include "base/timing.h"
#include "mapping/adjustment.h"
#include "mapping/culling.h"
#include "mapping/fusion.h"
#include "mapping/idle_digits.h"
#include "mapping/neighbourhood.h"
#include "mapping/regions.h"
#include "mapping/renewal.h"
#include "mapping/revisits.h"
#include "mapping/two_view_landmarks.h"
#include "sparse/results.h"

namespace plumbline {
namespace {

constexpr int triangulation_neighbours = 2;
constexpr int fusion_neighbours = 5;
// A keyframe is adjusted again with each of the next few, so no one adjustment has to converge.
constexpr BundleOptions local_effort{.rounds = 2, .iterations_per_round = 2};
constexpr BundleOptions final_effort{.rounds = 2, .iterations_per_round = 8};
// The size of a single camera's map, and how that drifts, make little of the cost and are the last to settle.
constexpr BundleOptions final_mono_effort{.rounds = 2, .iterations_per_round = 10, .min_relative_gain = 3e-5};

// Without depth, the size of a map rests on its pixels alone. Most are aligned patches, far more exact than the noise
// that tracking has to allow for. So adjustments take this share of that noise, and a loss that lets go of the rest.
constexpr double local_mono_noise_share = 0.5, final_mono_noise_share = 0.4;

ErrorModel model_for_adjusting(const Setup& setup, double mono_noise_share) {
  ErrorModel model = setup.model;
  if (!setup.is_mono()) return model;
  model.errors.point_sigma_px *= mono_noise_share;
  model.errors.loss = Loss::cauchy;
  return model;
}

// After so long, a camera that is near a keyframe has come back to it, or has stayed while things may have changed.
constexpr double revisit_after_s = 30;

// The anchor is the keyframe that seems nearest. Where a drifted path meets itself, the frame may have matched nothing
// of it. An edge to it would then pass for a closed loop, so it goes to the keyframe that saw most of the matches.
KeyframeId witness_of(const Atlas& atlas, const NewKeyframe& keyframe, KeyframeId anchor) {
  std::map<KeyframeId, int> shared;
  for_each_kind([&](auto kind) {
    for (const auto id : keyframe.matched[kind]) {
      const auto* const landmark = atlas.landmarks[kind].find(id);
      if (landmark == nullptr) continue;
      for (const Observation& observation : landmark->observations) ++shared[observation.keyframe];
    }
  });
  if (shared.empty() || shared.contains(anchor)) return anchor;
  return std::ranges::max_element(shared, {}, [](const auto& count) { return count.second; })->first;
}

// Depth alignment's measurement where there is one, and else what tracking found.
PoseEdge edge_to_anchor(const Setup& setup, const Atlas& atlas, const TrackedFrame& frame) {
  UncertainPose measured{frame.pose.camera_from_anchor};
  if (frame.depth_edge) measured = frame.depth_edge->camera_from_source;
  measured.information +=
      unmeasured_edge_information(setup.is_mono() ? frame.keyframe->view.features.scene_depth_m() : 1);
  const AnchoredPose pose = atlas.resolve({frame.pose.anchor, measured.mean});
  const KeyframeId source = frame.depth_edge ? pose.anchor : witness_of(atlas, *frame.keyframe, pose.anchor);
  if (source == pose.anchor) return {source, {pose.camera_from_anchor, measured.information}};
  return {source,
          {atlas.camera_from_world(pose) * atlas.keyframes[source].camera_from_world.inverse(), measured.information}};
}

}  // namespace

AnchoredPose Mapper::insert(TrackedFrame frame, Pace pace) {
  count_sightings(frame);
  calibration_.add(frame);
  if (frame.keyframe) place_keyframe(frame);
  AnchoredPose pose = atlas_.resolve(frame.keyframe ? AnchoredPose{frame.keyframe->view.id} : frame.pose);
  wheels_.add(frame, pose);
  has_turned_map_ = inertial_.add(frame, pose);
  if (frame.keyframe) {
    frame.keyframe->view.camera_from_world = atlas_.keyframes[pose.anchor].camera_from_world;
    map_around(*frame.keyframe, pace);
  }
  const bool is_keyframe = frame.keyframe.has_value();
  frames_.add(setup_, std::move(frame), atlas_);
  if (is_keyframe && scale_.add(pose.anchor)) {
    set_upright();
    has_turned_map_ = true;
  }
  return pose;
}

void Mapper::count_sightings(const TrackedFrame& frame) {
  const KeyframeTable& keyframes = atlas_.keyframes;
  if (!newest_loaded_)
    newest_loaded_ = keyframes.empty() ? KeyframeId::none : std::ranges::max_element(keyframes, {}, &Keyframe::id)->id;
  const Keyframe* const anchor = keyframes.find(frame.pose.anchor);
  if (anchor != nullptr &&
      (anchor->id <= newest_loaded_ || to_seconds(frame.time_ns - anchor->time_ns) > revisit_after_s))
    count_misses(frame, atlas_);
  for_each_kind([&](auto kind) {
    for (const auto id : frame.expected[kind]) {
      if (auto* landmark = atlas_.landmarks[kind].find(id)) ++landmark->times_expected;
    }
    for (const auto& sighting : frame.found[kind]) {
      auto* const landmark = atlas_.landmarks[kind].find(sighting.landmark);
      if (landmark == nullptr) continue;
      ++landmark->times_found;
      landmark->missed_in_a_row = 0;
    }
    for (const auto id : frame.on_own_body[kind]) {
      if (atlas_.landmarks[kind].find(id) != nullptr) atlas_.remove_landmark(id);
    }
  });
}

void Mapper::place_keyframe(TrackedFrame& frame) {
  NewKeyframe& keyframe = *frame.keyframe;
  const KeyframeId id = keyframe.view.id;
  drop_idle_digits(setup_.lens, keyframe);
  if (frame.pose.anchor == KeyframeId::none) {
    atlas_.add_keyframe(keyframe.view);
    atlas_.keyframes[id].is_origin = true;
  } else {
    // The map may have moved since tracking copied it, and only the pose relative to the anchor still holds.
    keyframe.view.camera_from_world = atlas_.camera_from_world(frame.pose);
    keyframe.view.map = atlas_.keyframes[atlas_.resolve(frame.pose).anchor].map;
    keyframe.view.features.set_scale_unknown(atlas_.is_scale_unknown(keyframe.view.map));
    atlas_.add_keyframe(keyframe.view);
    atlas_.add_edge(id, edge_to_anchor(setup_, atlas_, frame));
  }
}

void Mapper::map_around(const NewKeyframe& keyframe, Pace pace) {
  const KeyframeId id = keyframe.view.id;
  grow_around(keyframe);
  if (pace == Pace::hurried) return;

  std::vector<KeyframeId> window = best_covisible(atlas_, id, setup_.options.mapping.window_keyframes - 1);
  window.push_back(id);
  Adjustment adjustment(atlas_, window);
  calibration_.prepare(adjustment);
  adjustment.solve(model_for_adjusting(setup_, local_mono_noise_share), local_effort);
  calibration_.check_right_camera(adjustment);
  adjustment.apply(atlas_);
  calibration_.correct_riders(adjustment);
  refresh_appearance(setup_, id, atlas_);

  const std::vector<KeyframeId> neighbourhood = neighbourhood_of(atlas_, id);
  cull_landmarks(neighbourhood, id, atlas_);
  cull_keyframes(neighbourhood, id, atlas_, setup_.is_mono() ? mono_step_weight : 1);
  replace_outdated(neighbourhood, id, atlas_);
}

void Mapper::grow_around(const NewKeyframe& keyframe) {
  const std::array self{keyframe.view.id};
  const PerKind<Landmarks> fresh = make_landmarks_from_depth(setup_, keyframe);
  for_each_kind([&](auto kind) {
    for (int feature = 0; feature < std::ssize(keyframe.matched[kind]); ++feature) {
      atlas_.add_observation(keyframe.matched[kind][feature], {self[0], feature});
    }
    for (const auto& landmark : fresh[kind]) atlas_.add_landmark(landmark);
  });
  const std::vector<KeyframeId> best = best_covisible(atlas_, self[0], fusion_neighbours);
  triangulate_landmarks(setup_, keyframe, std::span(best).first(std::min<int>(triangulation_neighbours, best.size())),
                        atlas_);
  fuse_landmarks(setup_, neighbourhood_of(atlas_, self[0]), self, atlas_);
  fuse_landmarks(setup_, self, best, atlas_);
}

void Mapper::adjust_whole(std::span<const KeyframeId> keyframes, bool calibrates) {
  Adjustment adjustment(atlas_, keyframes);
  calibration_.prepare(adjustment);
  if (calibrates) calibration_.set_free(adjustment);
  // A rolling shutter bends each surface by as much as two visits disagree.
  const bool has_true_surfaces = !setup_.is_mono() && !setup_.is_stereo() && calibration_.readout_s() == 0;
  if (has_true_surfaces && setup_.options.tracking.depth_alignment) add_revisit_edges(setup_, atlas_, adjustment);
  adjustment.solve(model_for_adjusting(setup_, final_mono_noise_share),
                   setup_.is_mono() ? final_mono_effort : final_effort);
  calibration_.adopt(adjustment);
  adjustment.apply(atlas_);
  calibration_.correct_riders(adjustment);
}

void Mapper::finish(const std::function<void()>& relieve) {
  if (!setup_.options.mapping.final_adjustment) return;
  const std::vector<MapId> maps = maps_by_size(atlas_);
  bool calibrates = true;
  for (const MapId map : maps) {
    scale_.finish(map);
    for (const std::vector<KeyframeId>& region : regions_of(atlas_, map)) {
      adjust_whole(region, std::exchange(calibrates, false));
      relieve();
    }
  }
  set_upright();
  wheels_.set_level();
  frames_.refine_all(setup_, atlas_);
  wheels_.join_blind_frames();
}

}  // namespace plumbline
