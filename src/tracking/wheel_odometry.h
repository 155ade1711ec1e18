#pragma once

#include <string>
#include <vector>

#include "tracking/tracked_frame.h"
#include "tracking/wheel_calibrator.h"

namespace plumbline {

// The wheels as a witness. Whether they are believed is for the judge to say. Without a base it does nothing.
class WheelOdometry {
 public:
  // Keeps a reference to the setup.
  explicit WheelOdometry(const Setup& setup);

  // These two come first for every frame.
  void add(std::int64_t time_ns, std::span<const OdometrySample> samples);
  void advance(std::int64_t time_ns);

  // The camera's motion since the frame before, in metres, whether or not either has a pose.
  [[nodiscard]] const std::optional<WheelMotion>& step() const { return step_; }
  // None unless there is a step, and the frame before had a pose.
  [[nodiscard]] const std::optional<UncertainPose>& predicted() const { return predicted_; }
  // Of a pose that the images alone gave: a χ² value of six degrees of freedom. It needs a prediction.
  [[nodiscard]] double surprise(const UncertainPose& seen) const;

  struct Hearing {
    std::optional<bool> agrees;    // None if nothing can be told.
    bool is_recalibrated = false;  // That explains why they have disagreed so far.
  };
  // Holds the last half second against such a pose, and learns from it. One frame is too short to show slip.
  Hearing witness(const UncertainPose& seen, double scene_depth_m);

  // One of these three follows for each frame.

  // The images or the IMU have placed it. The information includes the wheels', if their step is believed.
  void settle(const UncertainPose& placed, bool is_step_believed, bool is_determined);
  // They have not. The camera's rotation is the wheels', unless a gyroscope gives a better one. It needs a prediction.
  UncertainPose carry(const std::optional<Matrix3>& rotation);
  // It has no pose, or one that does not continue the last. Settling may follow.
  void stop();

  // After settling: the IMU has had its say too.
  void move_to(const SE3& camera_from_world) {
    if (last_) last_->later_from_earlier = camera_from_world;
  }
  void change_world(const SE3& new_from_old);
  // In a map that is not in metres they have no say, and only measure their steps.
  void set_scale_unknown(bool is_unknown) {
    is_scale_unknown_ = is_unknown;
    if (is_unknown) stop();
  }

  // Adds what mapping needs to know.
  void describe(TrackedFrame& frame) const;

  [[nodiscard]] bool is_confirmed() const { return calibrator_.is_confirmed(); }
  // Of the last frame that was settled or carried.
  [[nodiscard]] bool is_carried() const { return is_carried_; }
  // Since the images last determined the pose.
  [[nodiscard]] double blind_m() const { return blind_m_; }
  void report(FoundCalibration& found) const;
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  struct Sighted {
    std::int64_t time_ns;
    SE3 camera_from_world;
    Matrix6 covariance;
  };

  [[nodiscard]] bool is_in_use() const { return setup_.base_from_camera && setup_.options.wheels.enabled; }
  [[nodiscard]] Vector3 up_of(const SE3& camera_from_world) const;

  const Setup& setup_;
  WheelLog log_;
  WheelCalibrator calibrator_;
  std::int64_t time_ns_ = 0;
  std::optional<WheelLog::Reading> reading_;  // At this frame, as it was known then.
  std::optional<WheelMotion> step_;
  std::optional<UncertainPose> predicted_;

  std::optional<WheelMotion> last_;  // From the world to the last camera, with the doubt about that.
  bool is_step_believed_ = false;
  bool is_carried_ = false;
  bool is_scale_unknown_ = false;
  double blind_m_ = 0;
  Vector3 floor_up_ = Vector3::Zero();  // In the world: the base's z axis over the last metres, times their weight.

  std::deque<Sighted> sighted_;
  std::optional<Sighted> unlearned_;  // Where the next stretch begins.

  std::optional<std::int64_t> start_ns_;
  int frames_with_step_ = 0;
  int frames_without_step_ = 0;
  std::int64_t first_missing_ns_ = 0;
};

}  // namespace plumbline
