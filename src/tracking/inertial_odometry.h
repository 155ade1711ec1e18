#pragma once

#include "inertial/imu_buffer.h"
#include "inertial/imu_calibrator.h"
#include "inertial/imu_watchdog.h"
#include "inertial/inertial_filter.h"
#include "tracking/tracked_frame.h"

namespace plumbline {

// The IMU as a witness. It starts by itself when there are samples, and stops when they are missing or cannot be right.
// Whether it is believed is for the judge to say. Without an IMU it does nothing.
class InertialOdometry {
 public:
  struct Prediction {
    std::int64_t time_ns;
    UncertainPose camera_from_world;
    Vector3 velocity;  // Of the body, in the world's axes.
  };

  // Keeps a reference to the setup.
  explicit InertialOdometry(const Setup& setup);

  void add(std::span<const ImuSample> samples);

  // Comes first for every frame.
  void advance(std::int64_t time_ns);

  // At this frame, and at the newest sample. None until velocity and gravity are known.
  [[nodiscard]] std::optional<Prediction> current() const;
  [[nodiscard]] std::optional<Prediction> newest() const;

  // Takes the pose that the images alone gave this frame. Returns whether the IMU has one to hold against it, in which
  // case one of the next three has to follow.
  bool witness(const SE3& seen, bool is_firm, bool has_jumped, double scene_depth_m);

  // They agree: this is the result of a fit in which prior() took part.
  void condition(const UncertainPose& fused) { filter_->condition(fused.mean, fused.information); }
  // They do not, and the images are believed. Gravity and the biases stay. The velocity is the camera's, if known.
  void reseat(const UncertainPose& seen, const std::optional<Vector6>& velocity);
  // The images have found the camera in another place or map. A fit follows.
  void jump_to(const SE3& seen);

  [[nodiscard]] UncertainPose prior() const;
  // A χ² value of six degrees of freedom.
  [[nodiscard]] double surprise(const UncertainPose& seen) const;

  // Makes this frame the first of a map, and returns its pose: on its base, or as upright as the IMU can tell.
  SE3 start_map();

  void stop();
  void change_world(const SE3& new_from_old);
  void rescale(double factor);
  // In a map that is not in metres it has no say, and only hands its steps on to mapping.
  void set_scale_unknown(bool is_unknown);

  // Adds what mapping needs to know.
  void describe(TrackedFrame& frame);

  [[nodiscard]] bool is_faulty() const { return watchdog_.fault().has_value(); }
  void report(FoundCalibration& found) const;
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  void start(const SE3& camera_from_world);
  void watch();
  void adopt(const ImuCalibrator::Values& values);
  [[nodiscard]] std::optional<Vector3> recent_acceleration() const;
  [[nodiscard]] Prediction predict_with(const InertialFilter& filter, std::int64_t time_ns) const;

  const Setup& setup_;
  ImuModel imu_;  // With the mounting that is in use.
  ImuBuffer buffer_;
  TurnLog turns_;
  ImuWatchdog watchdog_;
  ImuCalibrator calibrator_;
  ImuCalibrator::Values in_use_;
  bool has_outdated_links_ = false;
  bool is_scale_unknown_ = setup_.is_mono();
  std::optional<InertialFilter> filter_;
  std::optional<std::int64_t> time_ns_;
  double scene_depth_m_ = 1;

  std::optional<ImuSteps> frame_steps_;  // From the frame before to this one.
  std::optional<ImuSteps> link_steps_;   // From the last tracked frame to this one.
  std::optional<SE3> seen_before_;       // The firm poses of those two frames, by the images alone.
  std::optional<SE3> seen_now_;

  int frames_ = 0;
  int frames_without_samples_ = 0;
  std::optional<std::string> past_fault_;
};

}  // namespace plumbline
