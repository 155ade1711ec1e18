#include "sim/wheeled_base.h"

#include <utility>

#include "base/timing.h"
#include "geometry/so3.h"

namespace plumbline {
namespace {

constexpr double camera_ahead_m = 0.15;
constexpr double rocking_rad = 0.004;

constexpr std::int64_t wheel_step_ns = 20'000'000, wheel_history_ns = 193'000'000;
constexpr double max_size_error = 0.03, max_track_error = 0.02, max_pull_rad_m = 0.005;
constexpr double step_noise_share = 0.02, turn_noise_rad_per_root_m = 0.001;

// The heading of a pose's x axis, on the floor below it.
SE3 on_floor(const Vector3& position, const Vector3& ahead) {
  return {rotation_exp({0, 0, std::atan2(ahead.y(), ahead.x())}), {position.x(), position.y(), 0}};
}

}  // namespace

Base put_on_wheels(Scene& scene) {
  const SE3 first = scene.world_from_camera(0);
  const SE3 base_from_camera =
      camera_at({camera_ahead_m, 0, first.translation.z()}, 0, std::asin(first.rotation(2, 2)));
  scene.world_from_camera = [base_from_camera, path = scene.world_from_camera](double time_s) {
    const SE3 held = path(time_s);
    const SE3 below_camera = on_floor(held.translation, held.rotation.col(2));
    const SE3 rocked{rotation_exp(rocking_rad * Vector3(std::sin(7.3 * time_s), std::sin(5.1 * time_s), 0)),
                     {-camera_ahead_m, 0, 0}};
    return below_camera * rocked * base_from_camera;
  };
  return {to_pose(base_from_camera)};
}

WheelSynthesis::WheelSynthesis(Drive drive) : drive_(std::move(drive)), cursor_(first_cursor()) {
  if (!drive_.noise) return;
  Random random(Random(drive_.seed).bits() + 1);
  size_ += random.uniform(-max_size_error, max_size_error);
  turn_gain_ = size_ + random.uniform(-max_track_error, max_track_error);
  pull_rad_m_ = random.uniform(-max_pull_rad_m, max_pull_rad_m);
}

// Odometry starts anywhere.
WheelSynthesis::Cursor WheelSynthesis::first_cursor() const {
  return {drive_.start_ns - wheel_history_ns, {rotation_exp({0, 0, 0.7}), {3, -2, 0}}, Random(drive_.seed)};
}

int WheelSynthesis::frame_at(std::int64_t time_ns) const {
  return static_cast<int>(std::floor(to_seconds(time_ns - drive_.start_ns) * drive_.frames_per_s));
}

void WheelSynthesis::roll(Cursor& cursor) const {
  const auto pose_at = [&](std::int64_t time_ns) {
    const SE3 pose = drive_.world_from_base(to_seconds(time_ns - drive_.start_ns));
    return on_floor(pose.translation, pose.rotation.col(0));
  };
  const std::int64_t before_ns = std::exchange(cursor.time_ns, cursor.time_ns + wheel_step_ns);
  Vector6 step = (pose_at(before_ns).inverse() * pose_at(cursor.time_ns)).log();
  step[2] = turn_gain_ * step[2] + pull_rad_m_ * step[3];
  if (drive_.noise) step[2] += cursor.random.normal(turn_noise_rad_per_root_m * std::sqrt(step.tail<3>().norm()));
  step.tail<3>() *= size_ * (1 + (drive_.noise ? cursor.random.normal(step_noise_share) : 0));

  const Mishaps::Wheels& mishaps = drive_.mishaps;
  const int frame = frame_at(cursor.time_ns);
  if (mishaps.slip.has(frame)) step[3] += mishaps.slip_m_s * to_seconds(wheel_step_ns);
  step.tail<3>() *= mishaps.units_per_m;
  cursor.odometry_from_base = (cursor.odometry_from_base * SE3::exp(step)).normalized();
  if (frame != frame_at(before_ns) && frame == mishaps.reset_frame) cursor.odometry_from_base = {};
}

std::vector<OdometrySample> WheelSynthesis::samples(std::int64_t after_ns, std::int64_t until_ns) const {
  const std::scoped_lock lock(mutex_);
  if (cursor_.time_ns > after_ns) cursor_ = first_cursor();
  std::vector<OdometrySample> samples;
  while (cursor_.time_ns + wheel_step_ns <= until_ns) {
    roll(cursor_);
    if (cursor_.time_ns <= after_ns || drive_.mishaps.silent.has(frame_at(cursor_.time_ns))) continue;
    samples.push_back({cursor_.time_ns + to_nanoseconds(drive_.mishaps.late_s), to_pose(cursor_.odometry_from_base)});
  }
  return samples;
}

}  // namespace plumbline
