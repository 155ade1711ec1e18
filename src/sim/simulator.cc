#include "sim/simulator.h"

#include <algorithm>

#include "base/random.h"
#include "base/timing.h"
#include "geometry/so3.h"
#include "sim/sensor_noise.h"

namespace plumbline {
namespace {

constexpr std::int64_t start_ns = 1'000'000'000'000;

int unless_frozen(int index, const Mishaps::Span& frozen) { return frozen.has(index) ? frozen.first - 1 : index; }

}  // namespace

Rig simulated_rig(int width) {
  const int height = width * 3 / 4;
  const double focal_px = 525.0 * width / 640;
  return {.camera = {.width = width,
                     .height = height,
                     .fx = focal_px,
                     .fy = focal_px,
                     .cx = (width - 1) / 2.0,
                     .cy = (height - 1) / 2.0,
                     .distortion = {-0.05, 0.02, 0.0005, -0.0003, 0}},
          .depth_units_per_m = 5000};
}

Rig simulated_stereo_rig(LensModel lens, double baseline_m, int width) {
  const bool is_fisheye = lens == LensModel::fisheye;
  Camera left = simulated_rig(width).camera;
  left.lens = lens;
  left.fx = left.fy = (is_fisheye ? 0.357 : 0.64) * width;
  left.distortion =
      is_fisheye ? std::array{0.006, 0.002, -0.002, 0.0002, 0.0} : std::array{-0.25, 0.06, 0.0003, -0.0002, 0.0};
  Camera right = left;
  right.fx *= 1.004;
  right.fy *= 1.003;
  right.cx += 0.006 * width;
  right.cy -= 0.004 * width;
  right.distortion[0] *= 1.02;
  const SE3 left_from_right{SE3::exp(Vector6(0.012, -0.006, 0.009, 0, 0, 0)).rotation,
                            baseline_m * Vector3(1, 0.004, -0.008).normalized()};
  return {.camera = left, .right = RightCamera{right, to_pose(left_from_right)}};
}

Simulator::Simulator(Scene scene, const SimulatedSensor& sensor)
    : scene_(std::move(scene)), sensor_(sensor), renderer_(sensor.rig.camera) {
  if (sensor.rig.right) right_renderer_.emplace(sensor.rig.right->camera);
  if (!sensor.rig.base) return;
  const auto world_from_base = [path = scene_.world_from_camera, base = to_se3(sensor.rig.base->base_from_camera)](
                                   double time_s) { return path(time_s) * base.inverse(); };
  wheels_ = std::make_shared<const WheelSynthesis>(WheelSynthesis::Drive{
      world_from_base, frame_time_ns(0), frames_per_s, sensor.noise, sensor.seed, sensor.mishaps.wheels});
}

std::int64_t Simulator::time_ns(int index) { return start_ns + index * std::int64_t{1'000'000} / frames_per_s * 1000; }

std::int64_t Simulator::frame_time_ns(int index) const {
  return sensor_.frame_times_ns.empty() ? time_ns(index) : sensor_.frame_times_ns.at(index);
}

SE3 Simulator::world_from_camera(int index) const {
  return scene_.world_from_camera(to_seconds(frame_time_ns(index) - frame_time_ns(0)));
}

std::vector<ImuSample> Simulator::imu_samples(int index) const {
  if (!rig().imu) return {};
  const Mishaps& mishaps = sensor_.mishaps;
  const Vector3 turn_in_body = to_se3(rig().imu->body_from_camera).rotation * mishaps.imu_turn_rad;
  std::vector<ImuSample> samples = true_imu_samples(index);
  for (auto& [time_ns, angular_velocity, acceleration] : samples) {
    time_ns += to_nanoseconds(mishaps.imu_late_s);
    if (mishaps.false_turn.has(index)) Vector3::Map(angular_velocity.data()) += mishaps.false_turn_rad_s;
    if (turn_in_body.isZero(0)) continue;
    for (double* reading : {angular_velocity.data(), acceleration.data()})
      Vector3::Map(reading) = rotation_exp(-turn_in_body) * Vector3(reading);
  }
  return samples;
}

std::vector<ImuSample> Simulator::true_imu_samples(int index) const {
  constexpr std::int64_t lead_ns = 5'000'000, history_ns = 200'000'000;
  const std::int64_t until_ns = frame_time_ns(index) + lead_ns;
  const std::int64_t after_ns = index == 0 ? until_ns - history_ns : frame_time_ns(index - 1) + lead_ns;
  if (sensor_.imu_log.empty()) {
    return ImuSynthesis{*rig().imu, scene_.world_from_camera, frame_time_ns(0), sensor_.noise, sensor_.seed}.samples(
        after_ns, until_ns);
  }
  const auto past = [&](std::int64_t limit_ns) {
    return std::ranges::upper_bound(sensor_.imu_log, limit_ns, {}, &ImuSample::time_ns);
  };
  return {past(after_ns), past(until_ns)};
}

std::vector<OdometrySample> Simulator::odometry_samples(int index) const {
  constexpr std::int64_t lead_ns = 20'000'000;
  if (!wheels_) return {};
  return wheels_->samples(index == 0 ? 0 : frame_time_ns(index - 1) + lead_ns, frame_time_ns(index) + lead_ns);
}

std::uint64_t Simulator::noise_seed(int index) const { return Random(Random(sensor_.seed).bits() + index).bits(); }

Rendering Simulator::expose(int index, const Renderer& renderer, const Camera& camera,
                            const SE3& left_from_this) const {
  const Mishaps& mishaps = sensor_.mishaps;
  if (mishaps.dark.has(index)) {
    const int width = camera.width, height = camera.height;
    return {{width, height}, {width, height}, {width, height}, {width, height}};
  }
  const SE3 pose = world_from_camera(index) * left_from_this;
  std::optional<Scene> crowded;
  for (const Solid& solid : mishaps.solids_at(index, rig().camera, world_from_camera(index)))
    (crowded ? *crowded : crowded.emplace(scene_)).solids.push_back(solid);
  Rendering rendering = renderer.render(crowded ? *crowded : scene_, pose);
  if (mishaps.readout_s == 0) return rendering;
  const double time_s = to_seconds(frame_time_ns(index) - frame_time_ns(0));
  return roll_shutter(rendering, camera, [&](double row_time) {
    return pose.inverse() * scene_.world_from_camera(time_s + row_time * mishaps.readout_s) * left_from_this;
  });
}

Rendering Simulator::render(int index) const {
  const int of_image = unless_frozen(index, sensor_.mishaps.frozen_image);
  const int of_depth = right_renderer_ ? of_image : unless_frozen(index, sensor_.mishaps.frozen_depth);
  Rendering rendering = render_noisy(of_image);
  if (of_depth != of_image) rendering.depth = render_noisy(of_depth).depth;
  return rendering;
}

Rendering Simulator::render_noisy(int index) const {
  Rendering rendering = expose(index, renderer_, rig().camera, {});
  if (!sensor_.noise) return rendering;
  if (right_renderer_) {
    add_image_noise(rendering.colour, scene_.image_noise, noise_seed(index));
  } else {
    add_sensor_noise(rendering, scene_.image_noise, noise_seed(index));
  }
  return rendering;
}

ColourImage Simulator::render_right(int index) const {
  const Mishaps& mishaps = sensor_.mishaps;
  index = unless_frozen(index, mishaps.frozen_depth) - (mishaps.late_right.has(index) ? 1 : 0);
  SE3 left_from_right = to_se3(rig().right.value().left_from_right);
  left_from_right.rotation = rotation_exp(mishaps.right_turn_rad) * left_from_right.rotation;
  ColourImage colour = expose(index, right_renderer_.value(), rig().right.value().camera, left_from_right).colour;
  if (sensor_.noise) add_image_noise(colour, scene_.image_noise, ~noise_seed(index));
  return colour;
}

Frame Simulator::frame(int index) const {
  if (!right_renderer_) {
    Frame frame = to_frame(render(index), frame_time_ns(index));
    frame.imu = imu_samples(index);
    frame.odometry = odometry_samples(index);
    return frame;
  }
  const auto images =
      std::make_shared<const std::pair<ColourImage, ColourImage>>(render(index).colour, render_right(index));
  const auto view = [](const ColourImage& image) {
    return ImageView{image.row(0), image.width(), image.height(), 0, PixelFormat::rgb8};
  };
  return {.time_ns = frame_time_ns(index),
          .image = view(images->first),
          .storage = images,
          .right_image = view(images->second),
          .imu = imu_samples(index),
          .odometry = odometry_samples(index)};
}

}  // namespace plumbline
