#include "tracking/tracker.h"

#include <algorithm>

#include "tracking/following.h"
#include "tracking/landmark_patch.h"
#include "tracking/report.h"

namespace plumbline {
namespace {

// A pose that is partly a guess is accepted for this long. Beyond that, the guess would be most of the pose.
constexpr double max_coasting_s = 0.7;

// A stereo keyframe takes twice the work to describe, so a change of view counts for less there.
constexpr double stereo_change_weight = 0.8;

std::array<double, 3> to_triple(const Vector3& vector) { return {vector.x(), vector.y(), vector.z()}; }

}  // namespace

Tracker::Tracker(const Setup& setup, const Atlas& atlas, bool localize_only, Recogniser recognise)
    : setup_(setup), localize_only_(localize_only), recognise_(std::move(recognise)), inertial_(setup) {
  if (!atlas.removed_keyframes.empty()) newest_keyframe_ = atlas.removed_keyframes.rbegin()->first;
  for (const Keyframe& keyframe : atlas.keyframes) {
    newest_keyframe_ = std::max(newest_keyframe_, keyframe.id);
    newest_map_ = std::max(newest_map_, keyframe.map);
  }
}

Tracker::Result Tracker::track(std::int64_t time_ns, Sight& sight) {
  inertial_.advance(time_ns);
  const CameraSearch search = predict(time_ns);
  if (auto placement = follow(time_ns, sight, search)) return accept(time_ns, sight, std::move(*placement), false);

  last_octaves_.reset();
  const Description& description = sight.description();
  scene_depth_m_ = description.features.scene_depth_m;
  if (auto placement = recover(time_ns, description, search))
    return accept(time_ns, sight, std::move(*placement), false);

  Recollection recollection = newest_map_ == MapId::none ? Recollection{} : recognise_(description.features);
  if (auto placement =
          recollection.bearings ? relocalise(description, std::move(*recollection.bearings)) : std::nullopt)
    return accept(time_ns, sight, std::move(*placement), true);

  if (imu_may_carry(time_ns)) return carry(time_ns, sight, inertial_.current()->camera_from_world);
  inertial_.stop();
  if (may_start_map(time_ns) && !recollection.is_awaited && KeyframeChoice::can_start_map(description.features))
    return start_map(time_ns, sight);
  return lose(time_ns);
}

Estimate Tracker::propagate() const {
  const std::optional<InertialOdometry::Prediction> newest = inertial_.newest();
  if (!newest || !imu_may_carry(newest->time_ns))
    return {.state = frames_lost_ == 0 ? TrackingState::waiting : TrackingState::lost};
  Estimate estimate = make_estimate(newest->time_ns, newest->camera_from_world);
  estimate.state = TrackingState::inertial;
  estimate.velocity = to_triple(newest->velocity);
  return estimate;
}

// The longer the pose has been in doubt, the more it takes to believe one.
CameraSearch Tracker::predict(std::int64_t time_ns) const {
  Trust needed = Trust::firm;
  if (motion_.seconds_until(time_ns) < MotionModel::memory_s) {
    const bool is_fresh = to_seconds(time_ns - determined_time_ns_) <= max_coasting_s;
    const bool may_coast = frames_lost_ == 0 && (is_fresh || (frames_blind_ == 0 && imu_may_carry(time_ns)));
    needed = may_coast ? Trust::partial : Trust::plausible;
  }
  const std::optional<InertialOdometry::Prediction> inertial = inertial_.current();
  return {inertial ? inertial->camera_from_world.mean : motion_.predict(time_ns), motion_.last_pose(), needed,
          frames_lost_ + frames_blind_, usual_matching_};
}

std::optional<Placement> Tracker::follow(std::int64_t time_ns, Sight& sight, const CameraSearch& search) {
  if (!last_octaves_) return std::nullopt;
  const PerKind<LandmarkIndices> chosen = landmark_choice_.choose(setup_, *local_map_, search.predicted);
  std::optional<Placement> placement = follow_camera(setup_, *local_map_, chosen, {*last_octaves_, search.last_known},
                                                     sight, search.predicted, scene_depth_m_);
  if (!placement || trust_in(*placement) < search.needed || imu_overrules(time_ns, *placement)) return std::nullopt;
  landmark_choice_.learn(chosen, placement->matches);
  scene_depth_m_ = placement->nearest->features->scene_depth_m;
  return placement;
}

std::optional<Placement> Tracker::recover(std::int64_t time_ns, const Description& description,
                                          const CameraSearch& search) {
  if (!has_started()) return std::nullopt;
  std::optional<Placement> placement = search_camera(setup_, description.features, *local_map_, search);
  if (!placement || imu_overrules(time_ns, *placement)) return std::nullopt;
  polish(description, *placement);
  return placement;
}

std::optional<Placement> Tracker::relocalise(const Description& description, Bearings bearings) {
  const SE3& pose = bearings.camera_from_world;
  std::optional<Placement> placement =
      search_camera(setup_, description.features, bearings.local_map, {pose, pose, Trust::firm});
  if (!placement) return std::nullopt;
  drafted_.reset();
  set_local_map(std::move(bearings.local_map));  // Its views stay where the placement points.
  polish(description, *placement);
  return placement;
}

void Tracker::polish(const Description& description, Placement& placement) {
  usual_matching_ = {placement.found_share(), placement.fit.support};
  if (!setup_.options.tracking.subpixel) return;
  const SE3 rough = placement.camera_from_world();
  refine_matches(setup_.lens, description.pyramid, local_map_->points, rough, placement.matches.points.found);
  placement.fit = fit_matches(setup_, *local_map_, rough, placement.priors, placement.matches);
}

Tracker::Result Tracker::accept(std::int64_t time_ns, Sight& sight, Placement placement, bool has_jumped) {
  const Trust trust = trust_in(placement);
  if (trust >= Trust::plausible) determined_time_ns_ = time_ns;
  const UncertainPose seen = placement.fit.camera_from_world;
  inertial_.fuse(seen, trust == Trust::firm, scene_depth_m_, [&](const UncertainPose& prior) {
    placement.priors.front() = prior;  // In place of the guess.
    placement.fit = fit_matches(setup_, *local_map_, seen.mean, placement.priors, placement.matches);
    return placement.fit.camera_from_world;
  });
  frames_blind_ = 0;
  last_octaves_ = sight.octaves();
  if (std::exchange(frames_lost_, 0) > 0 || has_jumped) {
    ++relocalisations_;
    keyframe_choice_.note_jump();
    motion_.reset(time_ns, placement.camera_from_world());
  } else {
    motion_.update(time_ns, placement.camera_from_world());
  }

  Result result = report(time_ns, placement);
  result.has_jumped = has_jumped;
  if (is_keyframe_due(time_ns, sight, placement)) {
    const View view{next(newest_keyframe_), placement.nearest->map, time_ns, placement.camera_from_world()};
    add_keyframe({view, local_map_, std::move(placement)}, sight, result);
  } else {
    keyframe_choice_.note_followed(placement.fit.support);
  }
  return result;
}

Tracker::Result Tracker::carry(std::int64_t time_ns, Sight& sight, const UncertainPose& predicted) {
  ++frames_blind_;
  ++inertial_frames_;
  motion_.update(time_ns, predicted.mean);
  const View& nearest = nearest_view(*local_map_, predicted.mean, scene_depth_m_);
  Result result = report(time_ns, {.fit = {predicted}, .nearest = &nearest});
  result.estimate.state = TrackingState::inertial;
  if (!localize_only_ && keyframe_choice_.is_due_blind(time_ns, sight.description().features))
    add_keyframe({{next(newest_keyframe_), nearest.map, time_ns, predicted.mean}, local_map_}, sight, result);
  return result;
}

Tracker::Result Tracker::lose(std::int64_t time_ns) {
  if (has_started()) ++frames_lost_;
  return {{time_ns, has_started() || localize_only_ ? TrackingState::lost : TrackingState::waiting}};
}

Tracker::Result Tracker::start_map(std::int64_t time_ns, Sight& sight) {
  set_local_map({});
  drafted_.reset();
  const SE3 camera_from_world = inertial_.start_map();
  motion_.reset(time_ns, camera_from_world);
  last_octaves_ = sight.octaves();
  determined_time_ns_ = time_ns;
  frames_lost_ = frames_blind_ = 0;
  usual_matching_ = {};
  newest_map_ = next(newest_map_);

  // This camera defines the world, so its pose is exact; the covariance only has to be invertible.
  Result result{.estimate = make_estimate(time_ns, {camera_from_world, pose_information(1e-6, 1e-6)}),
                .frame = TrackedFrame{time_ns},
                .has_jumped = true};
  inertial_.describe(*result.frame);
  add_keyframe({{next(newest_keyframe_), newest_map_, time_ns, camera_from_world}, local_map_}, sight, result);
  return result;
}

Tracker::Result Tracker::report(std::int64_t time_ns, const Placement& placement) {
  Result result{make_estimate(time_ns, setup_.lens, placement), make_tracked_frame(time_ns, *local_map_, placement)};
  inertial_.describe(*result.frame);
  if (const auto inertial = inertial_.current()) result.estimate.velocity = to_triple(inertial->velocity);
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
  if (sight.is_described()) {
    const DescribedKeyframe described = describe_keyframe(setup_, draft, std::move(sight.description()));
    add_to_local_map(described, {});
    described.put_into(*result.frame);
  } else {
    drafted_ = draft.view;
    result.draft = std::move(draft);
  }
}

void Tracker::adopt(const DescribedKeyframe& described) {
  const View& view = described.keyframe.view;
  if (!drafted_ || drafted_->id != view.id) return;
  add_to_local_map(described, drafted_->camera_from_world.inverse() * view.camera_from_world);
  drafted_.reset();
}

void Tracker::add_to_local_map(const DescribedKeyframe& described, const SE3& new_from_old_world) {
  LocalMap local_map = *local_map_;
  View& view = local_map.views.emplace_back(described.keyframe.view);
  view.map = local_map.views.front().map;
  view.camera_from_world = view.camera_from_world * new_from_old_world.inverse();
  local_map_centre_ = view.id;
  for_each_kind([&](auto kind) {
    for (const auto& landmark : described.fresh[kind])
      local_map[kind].emplace_back(landmark).transform(new_from_old_world);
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
  motion_.change_world(new_from_old_world);
  inertial_.change_world(new_from_old_world);
}

void Tracker::set_local_map(LocalMap local_map) {
  landmark_choice_.carry_over(*local_map_, local_map);
  local_map_ = std::make_shared<const LocalMap>(std::move(local_map));
}

bool Tracker::imu_may_carry(std::int64_t time_ns) const {
  return to_seconds(time_ns - determined_time_ns_) <= setup_.options.imu.max_blind_s && inertial_.current();
}

bool Tracker::imu_overrules(std::int64_t time_ns, const Placement& placement) const {
  return trust_in(placement) < Trust::firm && imu_may_carry(time_ns) &&
         inertial_.contradicts(placement.fit.camera_from_world);
}

// If there is none to be lost in, or if waiting has not helped.
bool Tracker::may_start_map(std::int64_t time_ns) const {
  return !localize_only_ &&
         (!has_started() || motion_.seconds_until(time_ns) >= setup_.options.tracking.new_map_after_s);
}

// One draft at a time, so that they cannot pile up.
bool Tracker::is_keyframe_due(std::int64_t time_ns, Sight& sight, const Placement& placement) const {
  if (localize_only_ || (drafted_ && !sight.is_described())) return false;
  const auto change_from = [&](const View& view) {
    return view_change_rad(view.camera_from_world, placement.camera_from_world(), scene_depth_m_);
  };
  const double change_rad = std::min(change_from(*placement.nearest), drafted_ ? change_from(*drafted_) : INFINITY);
  const double weight = setup_.model.baseline_direction.isZero() ? 1 : stereo_change_weight;
  return keyframe_choice_.is_due(time_ns, weight * change_rad, placement.fit.support,
                                 sight.is_described() ? &sight.description().features : nullptr);
}

}  // namespace plumbline
