#include "tracking/judge.h"

#include <fmt/format.h>

#include "base/text.h"

namespace plumbline {
namespace {

// A pose that is partly a guess is accepted for this long. Beyond that, the guess would be most of the pose.
constexpr double max_coasting_s = 0.7;

// Where no keyframe can follow, a pose needs so many matches, or a depth that agrees and leaves little open.
constexpr int min_lone_support = 30;
constexpr double max_lone_sigma_rad = 0.01;

// Far beyond chance for six degrees of freedom, since the images' own covariance leaves out the errors of the map.
constexpr double max_surprise = 150;
// An IMU that disagrees for this long may have changed for good, as in its bias, and starts afresh.
constexpr double max_imu_quarrel_s = 2.5;

// A right image agrees if it confirms this share of what it usually does.
constexpr int min_right_questions = 20;
constexpr double min_right_agreement = 0.5;
constexpr double right_share_memory = 0.9;  // From one frame to the next.

// A fit takes the map as exact. The errors of the map around the camera move the view by this much for each unit of
// the matches' own misfit, which grows with blur, noise and a wrong calibration alike.
constexpr double map_sigma_px = 0.25;
constexpr double expected_cost = 2;  // Of a match whose noise is as assumed.
// They are larger where something that moves hides the map, and where mapping has had to correct it of late.
constexpr double moving_sigma_gain = 8;
constexpr double unrest_share = 0.7, usual_correction_px = 0.8;
constexpr double unrest_memory_s = 0.7;
constexpr double max_unrest_rad = 0.02;  // More moves the map as a whole, as a loop does.
constexpr double least_misfit = 0.2;
// While two witnesses are at odds.
constexpr double quarrel_sigma_rad = 0.01;
// The variance that stands for "anywhere", in m² and rad².
constexpr double unknown_variance = 1e6;

void add_view_sigma(double sigma_rad, double scene_depth_m, Estimate& estimate) {
  Eigen::Map<Matrix6>(estimate.covariance.data()).diagonal() +=
      square(sigma_rad) * per_sensor(square(scene_depth_m), 1);
}

void make_unknown(Estimate& estimate) {
  Eigen::Map<Matrix6>(estimate.covariance.data()) = unknown_variance * Matrix6::Identity();
}

}  // namespace

bool Judge::admit(std::int64_t time_ns, const MotionModel& motion, double scene_depth_m, Sight& sight) {
  if (!start_ns_) start_ns_ = time_ns_ = time_ns;
  unrest_rad_ *= std::exp(-to_seconds(time_ns - std::exchange(time_ns_, time_ns)) / unrest_memory_s);
  scene_depth_m_ = scene_depth_m;
  has_heard_right_image_ = false;
  const SE3 predicted = expected_pose(motion);
  stale_ = repeats_.look(
      time_ns, sight, setup_.model.pinhole.focal_px() * view_change_rad(predicted, motion.last_pose(), scene_depth_m));
  if (stale_.image) stale_images_.add(time_ns);
  if (stale_.depth) stale_depths_.add(time_ns);

  const bool hides_more = !stale_.image && !stale_.depth && !setup_.is_mono() && body_.look(sight);
  // A right image is nothing without the left.
  sight.admitted = {!stale_.image, !stale_.depth && right_image_.is_believed() && !(setup_.is_stereo() && stale_.image),
                    body_.mask(), body_.lasting_mask()};
  return hides_more;
}

bool Judge::hear_right_image(const DepthTally& tally, Sight& sight) {
  if (!setup_.is_stereo() || !setup_.options.tracking.stereo_every_frame || stale_.depth ||
      tally.asked < min_right_questions || std::exchange(has_heard_right_image_, true)) {
    return false;
  }
  const double share = 1.0 * tally.agreeing / tally.asked;
  right_image_.note(time_ns_, share >= min_right_agreement * usual_right_share_);
  if (right_image_.is_believed())
    usual_right_share_ = usual_right_share_ == 0 ? share : std::lerp(share, usual_right_share_, right_share_memory);
  if (std::exchange(sight.admitted.depth, right_image_.is_believed()) == right_image_.is_believed()) return false;
  sight.forget_description();
  return true;
}

std::optional<InertialOdometry::Prediction> Judge::believed_imu() const {
  return imu_.is_believed() ? inertial_.current() : std::nullopt;
}

bool Judge::imu_may_carry(std::int64_t time_ns) const {
  return to_seconds(time_ns - determined_time_ns_) <= setup_.options.imu.max_blind_s && believed_imu();
}

bool Judge::motion_objects_to(const Placement& placement) const {
  const UncertainPose& seen = placement.fit.camera_from_world;
  if (imu_may_carry(time_ns_)) return !(inertial_.surprise(seen) < max_surprise);
  return wheels_may_carry() && wheels_.is_confirmed() && traction_.is_believed() &&
         !(wheels_.surprise(seen) < max_surprise);
}

Trust Judge::needed_trust(const MotionModel& motion) const {
  if (motion.seconds_until(time_ns_) >= MotionModel::memory_s) return Trust::firm;
  const bool is_fresh = to_seconds(time_ns_ - determined_time_ns_) <= max_coasting_s;
  const bool may_coast =
      !is_lost() && (is_fresh || (frames_blind_ == 0 && (imu_may_carry(time_ns_) || wheels_may_carry())));
  return may_coast ? Trust::partial : Trust::plausible;
}

// Images that firmly contradict the IMU win, and weak ones lose. At the edge of a map that cannot grow, landmarks run
// out, and the last few are as likely to be wrong as right.
bool Judge::accepts(const Placement& placement, Trust needed, bool can_extend_map) const {
  const Trust trust = trust_in(placement);
  const bool is_vouched_for =
      trust >= Trust::plausible && (placement.fit.support >= min_lone_support ||
                                    (placement.depth_edge() && placement.is_determined_to(max_lone_sigma_rad)));
  if (!can_extend_map && !is_vouched_for && !imu_may_carry(time_ns_)) return false;
  return trust >= needed && (trust == Trust::firm || !motion_objects_to(placement));
}

void Judge::weigh(const LocalMap& local_map, const MotionModel& motion, bool has_jumped, Placement& placement) {
  const UncertainPose seen = placement.fit.camera_from_world;
  placement.own_trust = trust_in(placement);
  if (placement.own_trust >= Trust::plausible) determined_time_ns_ = time_ns_;
  if (setup_.is_stereo()) body_.note_depths(placement.matches.points);
  hear_wheels(local_map, has_jumped, placement);
  hear_imu(local_map, motion, has_jumped, seen, placement);
  wheels_.move_to(placement.camera_from_world());
}

void Judge::hear_imu(const LocalMap& local_map, const MotionModel& motion, bool has_jumped, const UncertainPose& seen,
                     Placement& placement) {
  if (!inertial_.witness(seen.mean, placement.own_trust == Trust::firm, has_jumped, scene_depth_m_)) return;

  const bool agrees = inertial_.surprise(seen) < max_surprise;
  if (has_jumped) {
    if (!agrees) inertial_.jump_to(seen.mean);
  } else if (inertial_.current()) {
    imu_.note(time_ns_, agrees);
  }
  if (!has_jumped && (!agrees || (inertial_.current() && !imu_.is_believed()))) {
    const double step_s = motion.seconds_until(time_ns_);
    const bool is_continued = frames_unseen() == 0 && step_s < MotionModel::memory_s;
    inertial_.reseat(seen, is_continued
                               ? std::optional<Vector6>((seen.mean * motion.last_pose().inverse()).log() / step_s)
                               : std::nullopt);
    if (!agrees && imu_.seconds_in_doubt(time_ns_) > max_imu_quarrel_s) inertial_.stop();
    return;
  }
  // A filter that is still starting learns from the images, and has no say.
  Placement fused = placement;
  fused.priors.front() = inertial_.prior();  // In place of the guess.
  fused.fit = fit_matches(setup_, local_map, seen.mean, fused.priors, fused.matches);
  inertial_.condition(fused.fit.camera_from_world);
  if (imu_.is_believed()) placement = std::move(fused);
}

void Judge::note_correction(double change_rad) {
  if (change_rad < max_unrest_rad)
    unrest_rad_ = std::max(unrest_rad_, change_rad - usual_correction_px / setup_.model.pinhole.focal_px());
}

void Judge::widen(Estimate& estimate) const {
  const double sigma_px = map_sigma_px * misfit_ * (1 + moving_sigma_gain * estimate.beliefs.moving_share);
  add_view_sigma(std::hypot(sigma_px / setup_.model.pinhole.focal_px(), unrest_share * unrest_rad_), scene_depth_m_,
                 estimate);
}

void Judge::sign_between_frames(Estimate& estimate) const {
  estimate.is_guessed = frames_blind_ > 0;
  state_beliefs(false, estimate);
  estimate.has_pose() ? widen(estimate) : make_unknown(estimate);
}

void Judge::sign_placed(const Placement& placement, Estimate& estimate) {
  frames_lost_ = frames_blind_ = 0;
  estimate.state = TrackingState::tracking;
  state_beliefs(true, estimate);
  estimate.beliefs.moving_share += static_cast<float>(placement.tally.covered) /
                                   std::max(1.0F, 1.0F * (placement.tally.covered + placement.possible_support));
  const bool is_quarrel = estimate.beliefs.imu == Belief::doubted || estimate.beliefs.depth == Belief::doubted;
  estimate.is_guessed = placement.own_trust < Trust::plausible || is_quarrel;
  if (placement.fit.support >= min_lone_support)
    misfit_ = std::max(least_misfit, std::sqrt(placement.fit.cost / placement.fit.support));
  // A firm pose has enough matches to show their own noise. A few have been chosen to fit, and say little of it.
  double factor = 1;
  if (placement.own_trust == Trust::firm) factor = std::min(square(misfit_) / expected_cost, 1.0);
  if (placement.fit.support > 0)
    factor *= 1 + square(1.0 * min_lone_support / std::max(min_lone_support / 3, placement.fit.support));
  Eigen::Map<Matrix6>(estimate.covariance.data()) *= factor;
  widen(estimate);
  if (is_quarrel) add_view_sigma(quarrel_sigma_rad, scene_depth_m_, estimate);
}

void Judge::sign_carried(Estimate& estimate) {
  ++frames_blind_;
  estimate.state = is_on_wheels_ ? TrackingState::wheels : TrackingState::inertial;
  estimate.is_guessed = true;
  state_beliefs(false, estimate);
  widen(estimate);
}

// This camera defines its map's world. Where there are other maps, that says nothing of where it is.
void Judge::sign_first(bool is_only_map, Estimate& estimate) {
  frames_lost_ = frames_blind_ = 0;
  determined_time_ns_ = time_ns_;
  usual_right_share_ = 0;
  estimate.state = TrackingState::tracking;
  estimate.is_guessed = !is_only_map;
  state_beliefs(true, estimate);
  is_only_map ? widen(estimate) : make_unknown(estimate);
}

// A repeated image is no failure to find the camera. Without a pose, nothing speaks against the right image any more.
void Judge::sign_lost(bool has_started, Estimate& estimate) {
  if (has_started && !stale_.image) ++frames_lost_;
  state_beliefs(false, estimate);
  make_unknown(estimate);
  if (frames_lost_ > 1) right_image_.believe();
}

void Judge::state_beliefs(bool is_placed, Estimate& estimate) const {
  const Belief usual = is_placed ? Belief::believed : Belief::absent;
  Beliefs& beliefs = estimate.beliefs;
  beliefs.image = stale_.image ? Belief::repeated : usual;
  beliefs.depth = stale_.depth ? Belief::repeated : right_image_.is_believed() ? usual : right_image_.belief();
  if (setup_.is_mono()) beliefs.depth = Belief::absent;
  beliefs.imu = inertial_.is_faulty()                        ? Belief::rejected
                : inertial_.current() || !imu_.is_believed() ? imu_.belief()
                                                             : Belief::absent;
  beliefs.wheels = wheels_.step() || !traction_.is_believed() ? traction_.belief() : Belief::absent;
  beliefs.moving_share = static_cast<float>(body_.hidden_share());
}

std::string Judge::since(int frames, std::int64_t first_ns) const {
  return fmt::format("in {}, first {:.1f} s after the start", counted(frames, "frame"),
                     to_seconds(first_ns - start_ns_.value_or(0)));
}

std::vector<std::string> Judge::warnings() const {
  std::vector<std::string> all = inertial_.warnings();
  if (const auto first_ns = imu_.first_rejection_ns(); first_ns && !inertial_.is_faulty()) {
    all.push_back(fmt::format(
        "the gyroscope or the accelerometer contradicted the images {}, and the IMU was left out meanwhile. Check that "
        "it is firmly mounted and does not saturate, and its time offset and noise",
        since(imu_.rejected_frames(), *first_ns)));
  }
  std::ranges::move(wheels_.warnings(), std::back_inserter(all));
  if (const auto first_ns = traction_.first_rejection_ns()) {
    all.push_back(fmt::format(
        "the wheels' odometry contradicted the images {}, and was left out meanwhile. The wheels slipped, or the robot "
        "was pushed or carried. If that lasts, check Base.T_b_c1, and the odometry's unit and clock",
        since(traction_.rejected_frames(), *first_ns)));
  }
  const auto name_stale = [&](const Tally& tally, std::string_view stream) {
    if (tally.frames == 0) return;
    all.push_back(
        fmt::format("the {} was a repeat of the one before {}, and was left out. Check the camera's driver, its cable "
                    "and its frame rate",
                    stream, since(tally.frames, tally.first_ns)));
  };
  name_stale(stale_images_, setup_.is_stereo() ? "left image" : "colour image");
  name_stale(stale_depths_, setup_.is_stereo() ? "right image" : "depth image");
  if (const auto first_ns = right_image_.first_rejection_ns()) {
    all.push_back(fmt::format(
        "the right image did not fit the left one {}, and the left camera carried on alone. Check that the two are "
        "triggered together, and that the right one is not a frame late, covered or knocked",
        since(right_image_.rejected_frames(), *first_ns)));
  }
  if (const Eigen::AlignedBox2i& box = body_.extent(); !box.isEmpty()) {
    all.push_back(fmt::format(
        "something moves with the camera, as the robot's own body would, between the pixels ({}, {}) and ({}, {}). It "
        "was ignored once it was found. Hide it with a mask (--mask FILE), which also keeps it out of the first frames",
        box.min().x(), box.min().y(), box.max().x(), box.max().y()));
  }
  return all;
}

}  // namespace plumbline
