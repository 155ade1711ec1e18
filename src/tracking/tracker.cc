#include "tracking/tracker.h"

#include <algorithm>

#include "tracking/following.h"
#include "tracking/landmark_patch.h"
#include "tracking/report.h"

namespace plumbline {
namespace {

// Windows are followed from the frame before into a keyframe, to see what moves, if that is no longer ago than this.
constexpr double max_flow_step_s = 0.12;

// A stereo keyframe takes twice the work to describe, so a change of view counts for less there.
constexpr double stereo_change_weight = 0.8;

std::array<double, 3> to_triple(const Vector3& vector) { return {vector.x(), vector.y(), vector.z()}; }

}  // namespace

Tracker::Tracker(const Setup& setup, const Atlas& atlas, bool localize_only, Recogniser recognise)
    : setup_(setup),
      localize_only_(localize_only),
      recognise_(std::move(recognise)),
      inertial_(setup),
      wheels_(setup),
      judge_(setup, inertial_, wheels_),
      shutter_(setup) {
  if (!atlas.removed_keyframes.empty()) newest_keyframe_ = atlas.removed_keyframes.rbegin()->first;
  for (const Keyframe& keyframe : atlas.keyframes) {
    newest_keyframe_ = std::max(newest_keyframe_, keyframe.id);
    newest_map_ = std::max(newest_map_, keyframe.map);
  }
  first_own_keyframe_ = next(newest_keyframe_);
  if (localize_only) bridge_.emplace(first_own_keyframe_);
}

Tracker::Result Tracker::track(std::int64_t time_ns, Sight& sight) {
  inertial_.advance(time_ns);
  wheels_.advance(time_ns);
  if (judge_.admit(time_ns, motion_, scene_depth_m_, sight)) {
    last_unmasked_keyframe_ = newest_keyframe_;
    set_local_map(*local_map_);
  }
  const CameraSearch search = predict();
  if (auto placement = follow(time_ns, sight, search)) return accept(time_ns, sight, std::move(*placement), false);

  const Description& description = sight.description();
  if (!setup_.is_mono()) scene_depth_m_ = description.features.scene_depth_m;
  if (auto placement = recover(description, search)) return accept(time_ns, sight, std::move(*placement), false);

  shutter_.note_break();
  if (sight.admitted.image) last_octaves_.reset();
  const bool may_be_known = sight.admitted.image && newest_map_ != MapId::none;
  Recollection recollection = may_be_known ? recognise_(description.features) : Recollection{};
  if (auto placement =
          recollection.bearings ? relocalise(description, std::move(*recollection.bearings)) : std::nullopt)
    return accept(time_ns, sight, std::move(*placement), true);
  if (may_be_known && !has_started()) ++unrecognised_frames_;

  if (const std::optional<UncertainPose> carried = judge_.carry(motion_)) return carry(time_ns, sight, *carried);
  inertial_.stop();
  const bool may_start = may_start_map(time_ns) && !recollection.is_awaited;
  if (may_start && KeyframeChoice::can_start_map(description.features)) return start_map(time_ns, sight);
  if (auto start = setup_.is_mono() && !localize_only_ ? two_views_.add(time_ns, sight, wheels_.step(), may_start)
                                                       : std::nullopt)
    return start_from_two_views(time_ns, sight, std::move(*start));
  return lose(time_ns);
}

Estimate Tracker::propagate() const {
  const std::optional<InertialOdometry::Prediction> newest = inertial_.newest();
  Estimate estimate{.state = judge_.is_lost() ? TrackingState::lost : TrackingState::waiting};
  if (newest && judge_.imu_may_carry(newest->time_ns)) {
    estimate = make_estimate(newest->time_ns, newest->camera_from_world);
    estimate.state = TrackingState::inertial;
    estimate.velocity = to_triple(newest->velocity);
    estimate.map = static_cast<int>(local_map_->views.front().map);
  }
  judge_.sign_between_frames(estimate);
  return estimate;
}

FoundCalibration Tracker::calibration() const {
  FoundCalibration found{.readout_s = shutter_.found_readout_s()};
  inertial_.report(found);
  wheels_.report(found);
  return found;
}

CameraSearch Tracker::predict() const {
  return {judge_.expected_pose(motion_), motion_.last_pose(), judge_.needed_trust(motion_), judge_.frames_unseen(),
          usual_matching_};
}

std::optional<Placement> Tracker::follow(std::int64_t time_ns, Sight& sight, const CameraSearch& search) {
  if (!last_octaves_ || !sight.admitted.image) return std::nullopt;
  const PerKind<LandmarkIndices> chosen = landmark_choice_.choose(setup_, *local_map_, search.predicted);
  const Outlook outlook{search.predicted, scene_depth_m_, shutter_.expected_sweep(time_ns, motion_)};
  const auto from = [&](const SE3& pose) { return follow_camera(setup_, *local_map_, chosen, sight, pose, outlook); };
  const auto holds = [&](const Placement& one) {
    return is_beyond_doubt(one) && judge_.accepts(one, search.needed, can_extend_map());
  };
  const SE3 steered = steer_by_last_frame(setup_, *local_map_, chosen.points, {*last_octaves_, search.last_known},
                                          sight, search.predicted);
  Placement placement = from(steered);
  if (judge_.hear_right_image(placement.tally, sight)) placement = from(steered);
  // The steering may have gone with something that moves. Landmarks that are where the prediction says decide for that.
  if (!holds(placement) || judge_.motion_objects_to(placement)) {
    Placement rival = from(search.predicted);
    if (holds(rival) && !judge_.motion_objects_to(rival)) placement = std::move(rival);
  }
  if (!holds(placement)) return std::nullopt;
  landmark_choice_.learn(chosen, placement.matches);
  scene_depth_m_ = placement.nearest->features.scene_depth_m();
  return placement;
}

std::optional<Placement> Tracker::recover(const Description& description, const CameraSearch& search) {
  if (!has_started()) return std::nullopt;
  std::optional<Placement> placement = search_camera(setup_, description.features, *local_map_, search);
  if (!placement || !judge_.accepts(*placement, search.needed, can_extend_map())) return std::nullopt;
  polish(description, *placement);
  return placement;
}

std::optional<Placement> Tracker::relocalise(const Description& description, Bearings bearings) {
  const SE3& pose = bearings.camera_from_world;
  erase_own_body(bearings.local_map);  // Before matches number its landmarks.
  std::optional<Placement> placement =
      search_camera(setup_, description.features, bearings.local_map, {pose, pose, Trust::firm});
  if (!placement) return std::nullopt;
  drafted_.reset();
  adopt_scale(bearings.scale);
  glances_.clear();
  if (setup_.is_mono()) scene_depth_m_ = placement->scene_depth_m;
  set_local_map(std::move(bearings.local_map));  // Its views stay where the placement points.
  polish(description, *placement);
  return placement;
}

void Tracker::polish(const Description& description, Placement& placement) {
  if (placement.possible_support > 0) usual_matching_ = {placement.found_share(), placement.fit.support};
  if (!setup_.options.tracking.subpixel) return;
  const SE3 rough = placement.camera_from_world();
  refine_matches(setup_.lens, description.pyramid, local_map_->points, rough, placement.matches.points.found);
  placement.fit = fit_matches(setup_, *local_map_, rough, placement.priors, placement.matches);
}

Tracker::Result Tracker::accept(std::int64_t time_ns, Sight& sight, Placement placement, bool has_jumped) {
  const bool is_found_again = judge_.is_lost() || has_jumped;
  const bool is_continued = !has_jumped && judge_.frames_unseen() == 0 && sight.admitted.image;
  if (!is_continued) shutter_.note_break();
  const Vector6 velocity_before =
      is_continued ? shutter_.unroll(time_ns, motion_, *local_map_, placement) : Vector6::Zero();
  const std::optional<UncertainPose> carried = wheels_.is_carried() ? wheels_.predicted() : std::nullopt;
  judge_.weigh(*local_map_, motion_, has_jumped, placement);

  const bool is_flow_short = is_continued && motion_.seconds_until(time_ns) < max_flow_step_s;
  KeyframeDraft draft{{next(newest_keyframe_), placement.nearest->map, time_ns, placement.camera_from_world()},
                      local_map_,
                      {},
                      placement.sweep,
                      sight.octaves(),
                      is_flow_short ? last_octaves_ : nullptr,
                      motion_.last_pose()};
  last_octaves_ = sight.admitted.image ? sight.octaves() : nullptr;
  if (is_found_again) {
    ++relocalisations_;
    keyframe_choice_.note_jump();
    motion_.reset(time_ns, placement.camera_from_world());
  } else {
    if (carried) motion_.change_world(placement.camera_from_world().inverse() * carried->mean);
    motion_.update(time_ns, placement.camera_from_world());
  }

  Result result = report(time_ns, placement);
  judge_.sign_placed(placement, result.estimate);
  if (bridge_) bridge_->sign_placed(*local_map_, placement, result.estimate);
  result.frame->velocity_before = velocity_before;
  result.has_jumped = has_jumped;
  if (carried && !has_jumped) result.new_from_old_world = placement.camera_from_world().inverse() * carried->mean;
  result.estimate.has_jumped = is_found_again;
  if (is_keyframe_due(time_ns, sight, placement)) {
    draft.placement = std::move(placement);
    add_keyframe(std::move(draft), sight, result);
  } else {
    keyframe_choice_.note_followed(placement.fit.support);
  }
  if (setup_.is_mono() && last_octaves_)
    glances_.add({last_octaves_, motion_.last_pose(), result.frame->exposure.sweep}, scene_depth_m_);
  return result;
}

Tracker::Result Tracker::carry(std::int64_t time_ns, Sight& sight, const UncertainPose& predicted) {
  ++(wheels_.is_carried() ? wheel_frames_ : inertial_frames_);
  last_octaves_.reset();
  motion_.update(time_ns, predicted.mean);
  const View& nearest = nearest_view(*local_map_, predicted.mean, scene_depth_m_);
  Result result = report(time_ns, {.fit = {predicted}, .nearest = &nearest});
  judge_.sign_carried(result.estimate);
  if (bridge_) bridge_->sign_carried(predicted, result.estimate);
  if (!local_map_->is_withheld &&
      keyframe_choice_.is_due_blind(time_ns, sight.description().features, setup_.is_mono())) {
    add_keyframe({.view = {next(newest_keyframe_), nearest.map, time_ns, predicted.mean},
                  .local_map = local_map_,
                  .octaves = sight.octaves()},
                 sight, result);
  }
  if (setup_.is_mono() && sight.admitted.image) glances_.add({sight.octaves(), predicted.mean}, scene_depth_m_);
  return result;
}

Tracker::Result Tracker::lose(std::int64_t time_ns) {
  Result result{{time_ns, has_started() || localize_only_ ? TrackingState::lost : TrackingState::waiting}};
  judge_.sign_lost(has_started(), result.estimate);
  result.may_become_keyframe = two_views_.starts_from(time_ns);
  return result;
}

// Returns whether the new map is the only one.
bool Tracker::open_map() {
  set_local_map({});
  drafted_.reset();
  usual_matching_ = {};
  return std::exchange(newest_map_, next(newest_map_)) == MapId::none;
}

Tracker::Result Tracker::start_map(std::int64_t time_ns, Sight& sight) {
  const bool is_only_map = open_map();
  const SE3 camera_from_world = inertial_.start_map();
  motion_.reset(time_ns, camera_from_world);
  // This camera defines the world, so its pose is exact; the covariance only has to be invertible.
  const UncertainPose exact{camera_from_world, pose_information(1e-6, 1e-6)};
  wheels_.settle(exact, false, true);
  last_octaves_ = sight.octaves();

  Result result{.estimate = make_estimate(time_ns, exact),
                .frame = TrackedFrame{.time_ns = time_ns, .readout_s = shutter_.readout_s()},
                .has_jumped = true};
  judge_.sign_first(is_only_map, result.estimate);
  result.estimate.map = static_cast<int>(newest_map_);
  result.estimate.has_jumped = !is_only_map;
  inertial_.describe(*result.frame);
  wheels_.describe(*result.frame);
  add_keyframe({{next(newest_keyframe_), newest_map_, time_ns, camera_from_world}, local_map_}, sight, result);
  return result;
}

Tracker::Result Tracker::report(std::int64_t time_ns, const Placement& placement) {
  Result result{make_estimate(time_ns, setup_.lens, placement), make_tracked_frame(time_ns, *local_map_, placement)};
  two_views_.reset();
  result.frame->exposure.sweep = placement.sweep;
  result.frame->readout_s = shutter_.readout_s();
  if (judge_.has_found_body()) result.frame->on_own_body = std::exchange(on_own_body_, {});
  inertial_.describe(*result.frame);
  wheels_.describe(*result.frame);
  const auto inertial = inertial_.current();
  if (inertial) result.estimate.velocity = to_triple(inertial->velocity);
  // Mapping sets the map upright when gravity becomes known.
  const bool has_velocity = result.estimate.velocity.has_value();
  result.wants_local_map =
      std::exchange(had_velocity_, has_velocity) != has_velocity || placement.nearest->id != local_map_centre_;
  local_map_centre_ = placement.nearest->id;
  return result;
}

// A frame that had to be described for its pose is finished here and now, since the next one may need it as badly.
void Tracker::add_keyframe(KeyframeDraft draft, Sight& sight, Result& result) {
  newest_keyframe_ = draft.view.id;
  keyframe_choice_.note_keyframe(draft.view.time_ns);
  result.estimate.is_keyframe = result.wants_local_map = true;
  draft.is_scale_unknown = is_scale_unknown();
  draft.ladder = glances_.ladder_from(draft.view.camera_from_world, scene_depth_m_);
  if (sight.is_described()) {
    const DescribedKeyframe described = describe_keyframe(setup_, draft, std::move(sight.description()));
    add_to_local_map(described, {});
    described.put_into(*result.frame);
  } else {
    drafted_ = draft.view;
    drafted_scale_ = scale_;
    result.draft = std::move(draft);
  }
}

void Tracker::adopt(const DescribedKeyframe& described) {
  View view = described.keyframe.view;
  if (!drafted_ || drafted_->id != view.id) return;
  const double factor = scale_ / drafted_scale_;
  view.rescale(factor);
  add_to_local_map(described, drafted_->camera_from_world.inverse() * view.camera_from_world, factor);
  drafted_.reset();
}

void Tracker::add_to_local_map(const DescribedKeyframe& described, const SE3& new_from_old_world, double scale_first) {
  LocalMap local_map = *local_map_;
  View& view = local_map.views.emplace_back(described.keyframe.view);
  view.map = local_map.views.front().map;
  view.rescale(scale_first);
  view.camera_from_world = view.camera_from_world * new_from_old_world.inverse();
  local_map_centre_ = view.id;
  for_each_kind([&](auto kind) {
    for (const auto& fresh : described.fresh[kind]) {
      auto& landmark = local_map[kind].emplace_back(fresh);
      landmark.rescale(scale_first);
      landmark.transform(new_from_old_world);
    }
  });
  set_local_map(std::move(local_map));
  if (described.matching.support > 0) usual_matching_ = described.matching;
}

void Tracker::adopt(LocalMap local_map, KeyframeId newest_keyframe, const SE3& new_from_old_world) {
  const SE3 old_from_new_world = new_from_old_world.inverse();
  for (const View& view : local_map_->views) {
    if (view.id <= newest_keyframe) continue;
    local_map.views.push_back({view.id, local_map.views.front().map, view.time_ns,
                               view.camera_from_world * old_from_new_world, view.features});
  }
  for_each_kind([&](auto kind) {
    for (const auto& landmark : (*local_map_)[kind]) {
      if (landmark.id.origin > newest_keyframe) local_map[kind].emplace_back(landmark).transform(new_from_old_world);
    }
  });
  set_local_map(std::move(local_map));
  if (drafted_ && drafted_->id <= newest_keyframe) drafted_.reset();
  if (drafted_) drafted_->camera_from_world = drafted_->camera_from_world * old_from_new_world;
  judge_.note_correction(
      view_change_rad(motion_.last_pose() * old_from_new_world, motion_.last_pose(), scene_depth_m_));
  motion_.change_world(new_from_old_world);
  inertial_.change_world(new_from_old_world);
  wheels_.change_world(new_from_old_world);
  if (bridge_) bridge_->change_world(new_from_old_world);
  glances_.change_world(new_from_old_world);
}

void Tracker::erase_own_body(LocalMap& local_map) {
  const ViewMask* const mask = judge_.body().mask().get();
  if (mask == nullptr || last_unmasked_keyframe_ == KeyframeId::none) return;
  on_own_body_ = erase_body(setup_, *mask, first_own_keyframe_, last_unmasked_keyframe_, local_map);
}

void Tracker::set_local_map(LocalMap local_map) {
  erase_own_body(local_map);
  shutter_.note_new_landmarks();
  landmark_choice_.carry_over(*local_map_, local_map);
  local_map_ = std::make_shared<const LocalMap>(std::move(local_map));
  inertial_.set_scale_unknown(is_scale_unknown());
  wheels_.set_scale_unknown(is_scale_unknown());
}

// If there is none to be lost in, or if waiting has not helped. One odd frame does not give up a loaded atlas.
bool Tracker::may_start_map(std::int64_t time_ns) const {
  if (localize_only_) return false;
  if (has_started()) return motion_.seconds_until(time_ns) >= setup_.options.tracking.new_map_after_s;
  return newest_map_ == MapId::none || unrecognised_frames_ > 1;
}

// One draft at a time, so that they cannot pile up.
bool Tracker::is_keyframe_due(std::int64_t time_ns, Sight& sight, const Placement& placement) const {
  if (local_map_->is_withheld || !sight.admitted.image || (drafted_ && !sight.is_described())) return false;
  const double depth_m = scene_depth_m_ / (setup_.is_mono() ? mono_step_weight : 1);
  const auto change_from = [&](const View& view) {
    return view_change_rad(view.camera_from_world, placement.camera_from_world(), depth_m);
  };
  const View& nearest =
      setup_.is_mono() ? nearest_view(*local_map_, placement.camera_from_world(), depth_m) : *placement.nearest;
  const double change_rad = std::min(change_from(nearest), drafted_ ? change_from(*drafted_) : INFINITY);
  if (setup_.is_mono()) {
    const bool is_second_view = local_map_->views.size() == 1 && nearest.id == newest_keyframe_;
    const bool seeks_scale = is_scale_unknown() && setup_.imu && !inertial_.is_faulty();
    return is_second_view || keyframe_choice_.is_due(time_ns, change_rad, placement.fit.support, nullptr) ||
           (seeks_scale && keyframe_choice_.is_due_for_scale(time_ns, change_rad));
  }
  const double weight = setup_.is_stereo() ? stereo_change_weight : 1;
  return keyframe_choice_.is_due(
      time_ns, weight * change_rad, placement.fit.support,
      sight.is_described() && sight.admitted.depth ? &sight.description().features : nullptr);
}

}  // namespace plumbline
