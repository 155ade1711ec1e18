// A simulated RGB-D camera or stereo rig that follows a scene's path at 30 Hz.
//
//   const Simulator simulator(make_scene("room", 0), {.rig = simulated_rig(320)});
//   for (int i = 0; i < simulator.scene().frames; ++i) slam.track(simulator.frame(i));
#pragma once

#include <optional>

#include "sim/imu_synthesis.h"
#include "sim/mishaps.h"
#include "sim/wheeled_base.h"

namespace plumbline {

// A 4:3 camera with the Kinect's field of view and a mild barrel distortion.
Rig simulated_rig(int width = 640);

// Two 4:3 cameras that differ a little and are mounted a degree askew, as real ones are. They see 85° across with a
// strong barrel distortion, or 160° as fisheyes.
Rig simulated_stereo_rig(LensModel lens, double baseline_m, int width = 640);

struct SimulatedSensor {
  Rig rig = simulated_rig();
  bool noise = true;
  std::uint64_t seed = 0;
  // Of real motion: they replace the 30 Hz, and the samples that a rig with an IMU would otherwise make up.
  std::vector<std::int64_t> frame_times_ns;
  std::vector<ImuSample> imu_log;
  Mishaps mishaps;
};

class Simulator {
 public:
  static constexpr int frames_per_s = 30;

  explicit Simulator(Scene scene, const SimulatedSensor& sensor = {});

  // May be changed between frames.
  Scene& scene() { return scene_; }
  [[nodiscard]] const Scene& scene() const { return scene_; }
  [[nodiscard]] const Rig& rig() const { return sensor_.rig; }

  // Whole microseconds, so that a timestamp with six decimals is exact.
  [[nodiscard]] static std::int64_t time_ns(int index);
  // The same, unless the sensor has times of its own.
  [[nodiscard]] std::int64_t frame_time_ns(int index) const;
  [[nodiscard]] SE3 world_from_camera(int index) const;

  // A frame depends on its index alone, not on those that were asked for before it.
  // With a stereo rig, this is the left camera's view, and its depth is the exact one.
  [[nodiscard]] Rendering render(int index) const;
  // Needs a stereo rig.
  [[nodiscard]] ColourImage render_right(int index) const;
  // Those that come with a frame: since the one before, and a little beyond its own time.
  [[nodiscard]] std::vector<ImuSample> imu_samples(int index) const;
  // The same for a rig that has a base, which put_on_wheels() gives.
  [[nodiscard]] std::vector<OdometrySample> odometry_samples(int index) const;
  [[nodiscard]] Frame frame(int index) const;

  // Needs a base.
  [[nodiscard]] const WheelSynthesis& wheels() const { return *wheels_; }

 private:
  [[nodiscard]] std::uint64_t noise_seed(int index) const;
  [[nodiscard]] Rendering expose(int index, const Renderer& renderer, const Camera& camera,
                                 const SE3& left_from_this) const;
  [[nodiscard]] Rendering render_noisy(int index) const;
  [[nodiscard]] std::vector<ImuSample> true_imu_samples(int index) const;

  Scene scene_;
  SimulatedSensor sensor_;
  Renderer renderer_;
  std::optional<Renderer> right_renderer_;
  std::shared_ptr<const WheelSynthesis> wheels_;
};

}  // namespace plumbline
