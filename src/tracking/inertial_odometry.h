#pragma once

#include <functional>

#include "inertial/imu_buffer.h"
#include "inertial/imu_watchdog.h"
#include "inertial/inertial_filter.h"
#include "tracking/tracked_frame.h"

namespace plumbline {

// The IMU's side of tracking. It starts by itself when there are samples, and stops when they are missing or wrong.
// Without an IMU it does nothing.
class InertialOdometry {
 public:
  struct Prediction {
    std::int64_t time_ns;
    UncertainPose camera_from_world;
    Vector3 velocity;  // Of the body, in the world's axes.
  };

  // Fits the frame's matches again, with a prior on the pose.
  using Refit = std::function<UncertainPose(const UncertainPose& prior)>;

  // Keeps a reference to the setup.
  explicit InertialOdometry(const Setup& setup);

  void add(std::span<const ImuSample> samples);

  // Comes first for every frame.
  void advance(std::int64_t time_ns);

  // At this frame, and at the newest sample. None until velocity and gravity are known.
  [[nodiscard]] std::optional<Prediction> current() const;
  [[nodiscard]] std::optional<Prediction> newest() const;

  [[nodiscard]] bool contradicts(const UncertainPose& seen) const;

  // Takes the pose that the images alone gave this frame. If the two disagree, the images win.
  void fuse(const UncertainPose& seen, bool is_firm, double scene_depth_m, const Refit& refit);

  // Makes this frame the first of a map, and returns its pose: upright as far as the IMU can tell.
  SE3 start_map();

  void stop();
  void change_world(const SE3& new_from_old);

  // Adds what mapping needs to know.
  void describe(TrackedFrame& frame);

  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  void start(const SE3& camera_from_world);
  [[nodiscard]] std::optional<Vector3> recent_acceleration() const;
  [[nodiscard]] Prediction predict_with(const InertialFilter& filter, std::int64_t time_ns) const;
  [[nodiscard]] bool is_in_use() const { return setup_.imu && !watchdog_.fault(); }

  const Setup& setup_;
  ImuBuffer buffer_;
  ImuWatchdog watchdog_;
  std::optional<InertialFilter> filter_;
  std::optional<std::int64_t> time_ns_;
  double scene_depth_m_ = 1;

  std::optional<ImuSteps> frame_steps_;  // From the frame before to this one.
  std::optional<ImuSteps> link_steps_;   // From the last tracked frame to this one.
  std::optional<SE3> seen_before_;       // The firm poses of those two frames, by the images alone.
  std::optional<SE3> seen_now_;

  int frames_ = 0;
  int frames_without_samples_ = 0;
  int contradictions_ = 0;
};

}  // namespace plumbline
