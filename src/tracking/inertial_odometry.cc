#include "tracking/inertial_odometry.h"

#include <fmt/format.h>

#include "base/text.h"
#include "base/timing.h"

namespace plumbline {
namespace {

// The acceleration that shows which way is up is a mean over the first, or where samples begin later, the second.
constexpr std::int64_t recent_ns = 100'000'000, instant_ns = 1000;
constexpr std::int64_t kept_ns = 450'000'000;  // Enough for the largest change of the time offset.

// A calibration is put to use if it differs from the one in use by so many deviations, and by enough to matter.
constexpr double min_change_sigmas = 3;
constexpr double least_turn_rad = 0.004, least_offset_s = 0.0015;
// A single camera mistakes a little of each step for a turn, which makes the mounting less certain than it seems.
constexpr double mono_turn_sigma_rad = 0.02;
// After a larger change than this, the filter starts afresh, and the user is told.
constexpr double large_turn_rad = 0.012, large_offset_s = 0.005;

using Values = ImuCalibrator::Values;

Eigen::Array4d per_part(double turn_rad, double offset_s) { return {turn_rad, turn_rad, turn_rad, offset_s}; }

bool is_large(const Values& change) {
  return change.head<3>().norm() > large_turn_rad || std::abs(change[3]) > large_offset_s;
}

}  // namespace

InertialOdometry::InertialOdometry(const Setup& setup)
    : setup_(setup),
      imu_(setup.imu.value_or(ImuModel())),
      buffer_(to_nanoseconds(setup.imu_time_offset_s)),
      calibrator_(imu_.body_from_camera.rotation),
      in_use_(Values::Zero()) {}

void InertialOdometry::add(std::span<const ImuSample> samples) {
  if (setup_.imu) buffer_.add(samples);
}

void InertialOdometry::advance(std::int64_t time_ns) {
  if (!setup_.imu) return;
  watch();
  seen_before_ = std::exchange(seen_now_, std::nullopt);
  frame_steps_ = time_ns_ ? buffer_.steps(*time_ns_, time_ns) : std::nullopt;
  ++frames_;
  if (time_ns_ && !frame_steps_) ++frames_without_samples_;
  time_ns_ = time_ns;
  buffer_.forget_before(time_ns - kept_ns);
  if (!frame_steps_ || is_faulty()) stop();
  if (filter_) filter_->predict(*frame_steps_, scene_depth_m_);
  if (link_steps_) link_steps_->insert(link_steps_->end(), frame_steps_->begin(), frame_steps_->end());
}

// Holds the steps up to the last frame against what the camera saw.
void InertialOdometry::watch() {
  if (!frame_steps_) {
    turns_ = {};
    return watchdog_.restart();
  }
  std::optional<SE3> of_camera, of_body;
  if (seen_before_ && seen_now_) {
    of_camera = *seen_before_ * seen_now_->inverse();
    if (!is_scale_unknown_) of_body = imu_.body_from_camera * *of_camera * imu_.body_from_camera.inverse();
  }
  watchdog_.check_accelerometer(*frame_steps_, of_body);
  if (turns_.add(*frame_steps_, of_camera)) {
    watchdog_.check_gyroscope(turns_, imu_.body_from_camera.rotation);
    const Eigen::Array4d sigmas_before = calibrator_.sigmas();
    if (!is_faulty() && calibrator_.add(turns_, in_use_[3]) && setup_.options.tracking.self_calibration) {
      const Eigen::Array4d change = calibrator_.values() - in_use_;
      const Eigen::Array4d least =
          per_part(setup_.is_mono() ? min_change_sigmas * mono_turn_sigma_rad : least_turn_rad, least_offset_s);
      const auto is_clear = (change.abs() > least.max(min_change_sigmas * calibrator_.sigmas().array())).eval();
      // What was known exactly before has changed since, so the map that was made with it is right.
      const bool was_unknown = (is_clear && sigmas_before > least / min_change_sigmas).any();
      Eigen::Array<bool, 4, 1> is_known = calibrator_.is_known();
      if (setup_.is_mono()) is_known.head<3>().setConstant(false);
      const Values values = (is_clear || is_known).select(calibrator_.values(), in_use_);
      has_outdated_links_ |= was_unknown && is_large(values - in_use_);
      if (is_clear.any()) adopt(values);
    }
  }
  if (is_faulty()) past_fault_ = watchdog_.fault()->cause;
}

void InertialOdometry::adopt(const Values& values) {
  imu_.body_from_camera.rotation = ImuCalibrator::turned(setup_.imu->body_from_camera.rotation, values);
  buffer_.shift(to_nanoseconds(values[3]) - to_nanoseconds(in_use_[3]));
  if (is_large(values - in_use_)) stop();
  if (filter_) filter_->set_mounting(imu_.body_from_camera);
  in_use_ = values;
  turns_ = {};
  watchdog_.restart();
}

InertialOdometry::Prediction InertialOdometry::predict_with(const InertialFilter& filter, std::int64_t time_ns) const {
  const auto& [camera_from_world, motion] = filter.state();
  return {time_ns,
          {camera_from_world, filter.pose_information()},
          (imu_.body_from_camera * camera_from_world).rotation.transpose() * motion.velocity};
}

std::optional<InertialOdometry::Prediction> InertialOdometry::current() const {
  return filter_ && filter_->is_ready() ? std::optional(predict_with(*filter_, *time_ns_)) : std::nullopt;
}

std::optional<InertialOdometry::Prediction> InertialOdometry::newest() const {
  if (!filter_ || !filter_->is_ready() || *buffer_.newest_ns() <= *time_ns_) return current();
  const std::optional<ImuSteps> steps = buffer_.steps(*time_ns_, *buffer_.newest_ns());
  if (!steps) return std::nullopt;
  InertialFilter ahead = *filter_;
  ahead.predict(*steps, scene_depth_m_);
  return predict_with(ahead, *buffer_.newest_ns());
}

UncertainPose InertialOdometry::prior() const {
  return {filter_->state().camera_from_world, filter_->pose_information()};
}

double InertialOdometry::surprise(const UncertainPose& seen) const {
  return filter_->surprise(seen.mean, seen.information);
}

bool InertialOdometry::witness(const SE3& seen, bool is_firm, bool has_jumped, double scene_depth_m) {
  if (!setup_.imu) return false;
  scene_depth_m_ = scene_depth_m;
  if (has_jumped) seen_before_.reset();  // That is no turn of the camera.
  if (is_firm) seen_now_ = seen;
  if (filter_) return true;
  if (!is_scale_unknown_) start(seen);
  if (is_scale_unknown_ && has_jumped) link_steps_.reset();
  return false;
}

void InertialOdometry::reseat(const UncertainPose& seen, const std::optional<Vector6>& velocity) {
  filter_->reseat(seen.mean, seen.information, velocity);
  link_steps_.reset();
}

void InertialOdometry::jump_to(const SE3& seen) {
  filter_->jump_to(seen);
  link_steps_.reset();
}

std::optional<Vector3> InertialOdometry::recent_acceleration() const {
  if (!setup_.imu || is_faulty()) return std::nullopt;
  std::optional<ImuSteps> steps = buffer_.steps(*time_ns_ - recent_ns, *time_ns_);
  if (!steps) steps = buffer_.steps(*time_ns_ - instant_ns, *time_ns_);
  if (!steps) return std::nullopt;
  Vector3 sum = Vector3::Zero();
  for (const ImuStep& step : *steps) sum += step.duration_s * step.acceleration.cast<double>();
  return sum / duration_of(*steps);
}

void InertialOdometry::start(const SE3& camera_from_world) {
  if (const std::optional<Vector3> acceleration = recent_acceleration())
    filter_.emplace(imu_, camera_from_world, *acceleration);
}

SE3 InertialOdometry::start_map() {
  stop();
  const Vector3 up = recent_acceleration().value_or(Vector3::Zero());
  const SE3 camera_from_world = setup_.base_from_camera ? setup_.base_from_camera->inverse()
                                : up.isZero()
                                    ? SE3{}
                                    : camera_from_upright_world(-imu_.body_from_camera.rotation.transpose() * up);
  start(camera_from_world);
  return camera_from_world;
}

void InertialOdometry::stop() {
  filter_.reset();
  link_steps_.reset();
}

void InertialOdometry::change_world(const SE3& new_from_old) {
  if (filter_) filter_->change_world(new_from_old);
  for (std::optional<SE3>* seen : {&seen_before_, &seen_now_}) {
    if (*seen) **seen = **seen * new_from_old.inverse();
  }
}

// The filter's velocity is in metres already. It has only to take the camera's new place.
void InertialOdometry::rescale(double factor) {
  if (filter_) change_world({.translation = (factor - 1) * filter_->state().camera_from_world.inverse().translation});
  seen_before_ = seen_now_ = std::nullopt;
}

void InertialOdometry::set_scale_unknown(bool is_unknown) {
  is_scale_unknown_ = is_unknown;
  if (is_unknown && filter_) stop();
}

void InertialOdometry::describe(TrackedFrame& frame) {
  frame.imu_has_failed = is_faulty() && watchdog_.fault()->is_from_start;
  frame.imu_is_recalibrated = std::exchange(has_outdated_links_, false);
  if (is_scale_unknown_ && frame_steps_ && !is_faulty())
    frame.inertial = {imu_, {}, std::exchange(link_steps_, ImuSteps()).value_or(ImuSteps())};
  if (!filter_) return;
  const auto& [camera_from_world, motion] = filter_->state();
  frame.inertial = {imu_, motion, std::exchange(link_steps_, ImuSteps()).value_or(ImuSteps())};
  if (filter_->is_ready())
    frame.inertial->gravity_in_camera = gravity_m_s2 * (camera_from_world.rotation * filter_->gravity()).normalized();
}

void InertialOdometry::report(FoundCalibration& found) const {
  if (!setup_.imu || is_faulty()) return;
  const Values& values = calibrator_.values();
  const Values sigmas = calibrator_.sigmas().array().max(per_part(setup_.is_mono() ? mono_turn_sigma_rad : 0, 0));
  if (calibrator_.is_known()[3]) found.imu_time_offset_s = {setup_.imu_time_offset_s + values[3], sigmas[3]};
  if (calibrator_.is_known().head<3>().any())
    found.imu_turn_rad = {Measured{values[0], sigmas[0]}, {values[1], sigmas[1]}, {values[2], sigmas[2]}};
}

std::vector<std::string> InertialOdometry::warnings() const {
  if (is_faulty()) return {fmt::format("the IMU is not used: {}", watchdog_.fault()->cause)};
  std::vector<std::string> warnings;
  if (past_fault_) warnings.push_back(fmt::format("the IMU was left out for a time: {}", *past_fault_));
  if (frames_without_samples_ > 0 && frames_without_samples_ == frames_ - 1) {
    const std::optional<std::int64_t> newest_ns = buffer_.newest_ns();
    warnings.push_back(
        "the IMU is not used: no samples span the time between two frames. Check that both have one clock");
    if (newest_ns) {
      warnings.back() += fmt::format(". Its last sample lies {:+.3f} s from the last frame",
                                     to_seconds(*newest_ns) - to_seconds(*time_ns_));
    }
  } else if (frames_without_samples_ > 0) {
    warnings.push_back(fmt::format("IMU samples are missing for {}, which had only their images",
                                   counted(frames_without_samples_, "frame")));
  }
  if (const int count = buffer_.impossible_samples(); count > 0)
    warnings.push_back(fmt::format("left out {} with impossible values", counted(count, "IMU sample")));
  return warnings;
}

}  // namespace plumbline
