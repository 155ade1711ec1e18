#pragma once

#include <deque>
#include <optional>
#include <string>

#include "inertial/accelerometer_signs.h"
#include "inertial/imu_model.h"

namespace plumbline {

// Compares an IMU with what the camera alone has seen, and names what is wrong with it.
class ImuWatchdog {
 public:
  explicit ImuWatchdog(const SE3& body_from_camera) : body_from_camera_(body_from_camera) {}

  // Takes the steps from each frame to the next, and the camera's motion meanwhile if that is beyond doubt.
  void add(std::span<const ImuStep> steps, const std::optional<SE3>& before_from_now);

  // For a break in the steps.
  void restart();

  [[nodiscard]] const std::optional<std::string>& fault() const { return fault_; }

 private:
  // The sum of the gyroscope's readings up to a time. Short turns add up nearly as vectors do.
  struct Total {
    double time_s;
    Vector3 turn;
  };
  // What the camera saw over a fraction of a second.
  struct Span {
    double start_s;
    double end_s;
    Vector3 turn;
  };

  void check_accelerometer(std::span<const ImuStep> steps);
  void check_accelerometer_signs(std::span<const ImuStep> steps, std::optional<SE3> before_from_now);
  void check_gyroscope();
  [[nodiscard]] Eigen::Matrix3Xd gyroscope_rates(std::size_t spans, double shift_s) const;

  SE3 body_from_camera_;
  AccelerometerSigns accelerometer_signs_;
  std::deque<Total> totals_{{0, Vector3::Zero()}};
  std::deque<Span> spans_;
  Span open_span_{0, 0, Vector3::Zero()};
  double acceleration_sum_ = 0;
  double acceleration_time_s_ = 0;
  std::optional<std::string> fault_;
};

}  // namespace plumbline
