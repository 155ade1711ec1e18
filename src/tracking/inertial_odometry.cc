#include "tracking/inertial_odometry.h"

#include <fmt/format.h>

#include "base/text.h"
#include "base/timing.h"

namespace plumbline {
namespace {

// Far beyond chance for six degrees of freedom, since the images' own covariance leaves out the errors of the map.
constexpr double max_surprise = 150;

constexpr std::int64_t recent_ns = 100'000'000;

}  // namespace

InertialOdometry::InertialOdometry(const Setup& setup)
    : setup_(setup),
      buffer_(to_nanoseconds(setup.imu_time_offset_s)),
      watchdog_(setup.imu ? setup.imu->body_from_camera : SE3{}) {}

void InertialOdometry::add(std::span<const ImuSample> samples) {
  if (is_in_use()) buffer_.add(samples);
}

void InertialOdometry::advance(std::int64_t time_ns) {
  if (!is_in_use()) return;
  if (frame_steps_) {
    const bool saw_motion = seen_before_ && seen_now_;
    watchdog_.add(*frame_steps_, saw_motion ? std::optional(*seen_before_ * seen_now_->inverse()) : std::nullopt);
  } else {
    watchdog_.restart();
  }
  seen_before_ = std::exchange(seen_now_, std::nullopt);

  frame_steps_ = time_ns_ ? buffer_.steps(*time_ns_, time_ns) : std::nullopt;
  ++frames_;
  if (time_ns_ && !frame_steps_) ++frames_without_samples_;
  time_ns_ = time_ns;
  buffer_.forget_before(time_ns - recent_ns);
  if (!frame_steps_ || watchdog_.fault()) stop();
  if (!filter_) return;
  filter_->predict(*frame_steps_, scene_depth_m_);
  if (link_steps_) link_steps_->insert(link_steps_->end(), frame_steps_->begin(), frame_steps_->end());
}

InertialOdometry::Prediction InertialOdometry::predict_with(const InertialFilter& filter, std::int64_t time_ns) const {
  const auto& [camera_from_world, motion] = filter.state();
  return {time_ns,
          {camera_from_world, filter.pose_information()},
          (setup_.imu->body_from_camera * camera_from_world).rotation.transpose() * motion.velocity};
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

bool InertialOdometry::contradicts(const UncertainPose& seen) const {
  return filter_ && !(filter_->surprise(seen.mean, seen.information) < max_surprise);
}

void InertialOdometry::fuse(const UncertainPose& seen, bool is_firm, double scene_depth_m, const Refit& refit) {
  if (!is_in_use()) return;
  scene_depth_m_ = scene_depth_m;
  if (is_firm) seen_now_ = seen.mean;
  if (!filter_) {
    start(seen.mean);
    return;
  }
  if (contradicts(seen)) {
    ++contradictions_;
    filter_->jump_to(seen.mean);
    link_steps_.reset();
    // A jump to another map or across a loop is no turn of the camera.
    if (seen_before_ && (*seen_before_ * seen.mean.inverse()).angle_rad() > 0.5) seen_before_.reset();
  }
  const UncertainPose fused = refit({filter_->state().camera_from_world, filter_->pose_information()});
  filter_->condition(fused.mean, fused.information);
}

std::optional<Vector3> InertialOdometry::recent_acceleration() const {
  if (!is_in_use()) return std::nullopt;
  std::optional<ImuSteps> steps = buffer_.steps(*time_ns_ - recent_ns, *time_ns_);
  if (!steps) steps = buffer_.steps(*time_ns_ - 1000, *time_ns_);
  if (!steps) return std::nullopt;
  Vector3 sum = Vector3::Zero();
  for (const ImuStep& step : *steps) sum += step.duration_s * step.acceleration.cast<double>();
  return sum / duration_of(*steps);
}

void InertialOdometry::start(const SE3& camera_from_world) {
  if (const std::optional<Vector3> acceleration = recent_acceleration())
    filter_.emplace(*setup_.imu, camera_from_world, *acceleration);
}

SE3 InertialOdometry::start_map() {
  stop();
  const Vector3 up = recent_acceleration().value_or(Vector3::Zero());
  const SE3 camera_from_world =
      up.isZero() ? SE3{} : camera_from_upright_world(-setup_.imu->body_from_camera.rotation.transpose() * up);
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

void InertialOdometry::describe(TrackedFrame& frame) {
  frame.imu_has_failed = watchdog_.fault().has_value();
  if (!filter_) return;
  const auto& [camera_from_world, motion] = filter_->state();
  frame.inertial = {motion, std::exchange(link_steps_, ImuSteps()).value_or(ImuSteps())};
  if (filter_->is_ready())
    frame.inertial->gravity_in_camera = gravity_m_s2 * (camera_from_world.rotation * filter_->gravity()).normalized();
}

std::vector<std::string> InertialOdometry::warnings() const {
  if (watchdog_.fault()) return {fmt::format("the IMU is not used: {}", *watchdog_.fault())};
  std::vector<std::string> warnings;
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
  if (contradictions_ > 2 + frames_ / 50) {
    warnings.push_back(fmt::format(
        "the images overruled the IMU in {}. Check its mounting, time offset and noise, and the scale of the depth",
        counted(contradictions_, "frame")));
  }
  return warnings;
}

}  // namespace plumbline
