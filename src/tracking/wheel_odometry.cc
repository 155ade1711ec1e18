#include "tracking/wheel_odometry.h"

#include <fmt/format.h>

#include <numbers>

#include "base/text.h"
#include "base/timing.h"
#include "geometry/positive.h"
#include "geometry/so3.h"

namespace plumbline {
namespace {

constexpr double wheel_window_s = 0.5;
constexpr double odometry_start_s = 1;  // It may well begin so long after the camera.
constexpr double max_base_speed_m_s = 40;

// A fit takes the map as exact. Between two frames, the map's errors change the view by about this much.
constexpr double sighted_sigma_rad = 0.0015;

constexpr double floor_memory_m = 3;

// The scale is reported once it is known to this share.
constexpr double known_scale_share = 0.015;
// Beyond these, the user is told.
constexpr double telling_scale_factor = 1.1, telling_delay_s = 0.05, telling_delay_sigmas = 2;
constexpr double telling_mounting_rad = 0.035;

}  // namespace

WheelOdometry::WheelOdometry(const Setup& setup)
    : setup_(setup), calibrator_(setup.base_from_camera.value_or(SE3()), !setup.is_mono()) {}

void WheelOdometry::add(std::int64_t time_ns, std::span<const OdometrySample> samples) {
  if (is_in_use()) log_.add(samples, time_ns, calibrator_.scale().value);
}

void WheelOdometry::advance(std::int64_t time_ns) {
  if (!is_in_use()) return;
  const std::int64_t before_ns = std::exchange(time_ns_, time_ns);
  const std::optional<WheelLog::Reading> before = std::exchange(reading_, calibrator_.read(log_, time_ns));
  step_.reset();
  predicted_.reset();
  if (!start_ns_) {
    start_ns_ = time_ns;
    return;
  }
  if (!before || !reading_) {
    const bool is_starting = frames_with_step_ == 0 && to_seconds(time_ns - *start_ns_) < odometry_start_s;
    if (!is_starting && frames_without_step_++ == 0) first_missing_ns_ = time_ns;
    return;
  }
  ++frames_with_step_;
  const WheelMotion step = calibrator_.motion_of(before->odometry_from_base.inverse() * reading_->odometry_from_base);
  if (!(step.way_m < max_base_speed_m_s * to_seconds(time_ns - before_ns))) return;
  step_ = step;
  if (!last_) return;
  last_->append(step);
  predicted_ = {last_->later_from_earlier, inverted(last_->covariance() + calibrator_.jitter_of(*reading_))};
}

double WheelOdometry::surprise(const UncertainPose& seen) const {
  const Vector6 error = (seen.mean * predicted_->mean.inverse()).log();
  return error.dot(solve_positive(inverted(seen.information) + inverted(predicted_->information), error));
}

WheelOdometry::Hearing WheelOdometry::witness(const UncertainPose& seen, double scene_depth_m) {
  if (!reading_ || is_scale_unknown_) return {};
  const Sighted now{
      time_ns_, seen.mean,
      inverted(seen.information) + inverted(pose_information(sighted_sigma_rad, sighted_sigma_rad * scene_depth_m))};
  const auto age_s = [&](const Sighted& then) { return to_seconds(time_ns_ - then.time_ns); };
  const auto stretch_from = [&](const Sighted& then) {
    const SE3 motion = now.camera_from_world * then.camera_from_world.inverse();
    return WheelCalibrator::Stretch{then.time_ns, time_ns_, motion,
                                    now.covariance + carried_by(motion, then.covariance)};
  };

  Hearing hearing;
  if (!unlearned_ || age_s(*unlearned_) >= wheel_window_s) {
    hearing.is_recalibrated = unlearned_ && calibrator_.learn(log_, stretch_from(*unlearned_));
    unlearned_ = now;
    if (const auto reading = calibrator_.read(log_, time_ns_)) reading_ = reading;  // The delay has changed.
  }
  if (hearing.is_recalibrated) {
    if (std::abs(std::log(calibrator_.scale().value)) > std::log(telling_scale_factor)) log_.forget_jumps();
    reading_ = calibrator_.read(log_, time_ns_);
    step_.reset();
    predicted_.reset();
  }

  while (sighted_.size() > 1 && age_s(sighted_[1]) >= wheel_window_s) sighted_.pop_front();
  const auto verdict = sighted_.empty() ? std::nullopt : calibrator_.judge(log_, stretch_from(sighted_.front()));
  sighted_.push_back(now);
  // At rest, wheels in any unit agree.
  if (verdict && (verdict->has_moved || is_confirmed())) hearing.agrees = verdict->agrees;
  return hearing;
}

Vector3 WheelOdometry::up_of(const SE3& camera_from_world) const {
  return (calibrator_.base_from_camera().rotation * camera_from_world.rotation).row(2);
}

void WheelOdometry::settle(const UncertainPose& placed, bool is_step_believed, bool is_determined) {
  if (!is_in_use() || is_scale_unknown_) return;
  const double way_m = step_ ? step_->way_m : 0;
  is_step_believed_ = is_step_believed;
  is_carried_ = false;
  blind_m_ = is_determined ? 0 : blind_m_ + way_m;
  last_ = {placed.mean, inverted(placed.information)};
  floor_up_ = std::exp(-way_m / floor_memory_m) * floor_up_ + way_m * up_of(placed.mean);
}

// A base that rocked at the last sight of the world would otherwise drive on into the floor, or off it.
UncertainPose WheelOdometry::carry(const std::optional<Matrix3>& rotation) {
  const SE3 base_from_camera = calibrator_.base_from_camera();
  const SE3 before = step_->later_from_earlier.inverse() * predicted_->mean;
  SE3 world_from_base = (base_from_camera * predicted_->mean).inverse();
  if (rotation) {
    world_from_base.rotation = (base_from_camera.rotation * *rotation).transpose();
  } else if (!is_carried_ && !floor_up_.isZero()) {
    const Matrix3 levelling = rotation_between(up_of(predicted_->mean), floor_up_);
    if (SE3{levelling}.angle_rad() < max_rocking_rad) world_from_base.rotation = levelling * world_from_base.rotation;
  }
  last_->later_from_earlier = (world_from_base * base_from_camera).inverse().normalized();
  step_->later_from_earlier = last_->later_from_earlier * before.inverse();
  is_step_believed_ = is_carried_ = true;
  blind_m_ += step_->way_m;
  sighted_.clear();
  unlearned_.reset();
  return {last_->later_from_earlier, predicted_->information};
}

void WheelOdometry::stop() {
  last_.reset();
  predicted_.reset();
  is_step_believed_ = is_carried_ = false;
  floor_up_.setZero();
  sighted_.clear();
  unlearned_.reset();
}

void WheelOdometry::change_world(const SE3& new_from_old) {
  const auto follow = [&](SE3& camera_from_world) { camera_from_world = camera_from_world * new_from_old.inverse(); };
  if (last_) follow(last_->later_from_earlier);
  if (unlearned_) follow(unlearned_->camera_from_world);
  for (Sighted& one : sighted_) follow(one.camera_from_world);
  floor_up_ = new_from_old.rotation * floor_up_;
}

void WheelOdometry::describe(TrackedFrame& frame) const {
  if (!setup_.base_from_camera || is_scale_unknown_) return;
  frame.wheels = {calibrator_.base_from_camera(), is_step_believed_ ? step_ : std::nullopt,
                  calibrator_.jitter_of(reading_.value_or(WheelLog::Reading())), is_carried_};
}

void WheelOdometry::report(FoundCalibration& found) const {
  const Measured scale = calibrator_.scale();
  if (!setup_.is_mono() && is_confirmed() && scale.sigma < known_scale_share * scale.value) found.wheel_scale = scale;
}

std::vector<std::string> WheelOdometry::warnings() const {
  std::vector<std::string> all;
  if (!log_.offered_ns() || !start_ns_) return all;
  const auto after_start_s = [&](std::int64_t time_ns) { return std::max(0.0, to_seconds(time_ns - *start_ns_)); };
  if (const int count = log_.impossible_samples(); count > 0)
    all.push_back(fmt::format("left out {} with impossible values", counted(count, "odometry sample")));
  if (frames_without_step_ > 0 && frames_with_step_ == 0) {
    all.push_back(fmt::format(
        "the odometry is not used: it is late or on another clock, since no samples span the time between two frames. "
        "Its last sample lies {:+.3f} s from the last frame",
        to_seconds(*log_.offered_ns()) - to_seconds(time_ns_)));
  } else if (frames_without_step_ > 0) {
    all.push_back(fmt::format(
        "the odometry stopped or came late: its samples are missing for {}, first {:.1f} s after the start. Check the "
        "base's driver",
        counted(frames_without_step_, "frame"), after_start_s(first_missing_ns_)));
  }
  if (log_.jumps() > 0) {
    all.push_back(fmt::format(
        "the odometry jumped {}, first {:.1f} s after the start, as when it is reset to zero. That was not taken for "
        "motion. Check whether the base's driver restarts",
        counted(log_.jumps(), "time"), after_start_s(log_.first_jump_ns())));
  }
  if (!is_confirmed()) return all;
  if (const double scale = calibrator_.scale().value; std::abs(std::log(scale)) > std::log(telling_scale_factor)) {
    all.push_back(fmt::format(
        "the odometry is in another unit, or the wheels' size is wrong: it reports {:.4g} for each metre. That scale "
        "was used once it was found. Give it in metres",
        1 / scale));
  }
  if (const auto [delay_s, sigma_s] = calibrator_.delay_s();
      std::abs(delay_s) > telling_delay_s + telling_delay_sigmas * sigma_s) {
    all.push_back(fmt::format(
        "the odometry's stamps are {:.2f} s {}. That was made up for once it was found. Give it the camera's clock",
        std::abs(delay_s), delay_s > 0 ? "late" : "early"));
  }
  if (const double angle_rad = (calibrator_.base_from_camera() * setup_.base_from_camera->inverse()).angle_rad();
      angle_rad > telling_mounting_rad) {
    all.push_back(fmt::format("by the odometry, the camera's mounting is {:.1f}° off. Check Base.T_b_c1",
                              angle_rad * 180 / std::numbers::pi));
  }
  return all;
}

}  // namespace plumbline
