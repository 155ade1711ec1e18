#pragma once

#include <optional>
#include <string>

#include "inertial/accelerometer_signs.h"
#include "inertial/turn_log.h"

namespace plumbline {

// Compares an IMU with what the camera alone has seen, and names what makes it useless: units, signs, a wrong
// transform. A fault is withdrawn when the IMU proves right.
class ImuWatchdog {
 public:
  struct Fault {
    std::string cause;
    bool is_from_start;  // Nothing that the IMU has said so far is to be believed.
  };

  // Takes the steps from each frame to the next, and the body's motion meanwhile if that is beyond doubt.
  void check_accelerometer(std::span<const ImuStep> steps, const std::optional<SE3>& before_from_now);

  // For each span that the log gains.
  void check_gyroscope(const TurnLog& log, const Matrix3& body_from_camera);

  // For a break in the steps.
  void restart() { accelerometer_signs_ = {}; }

  [[nodiscard]] const std::optional<Fault>& fault() const {
    return unit_fault_ ? unit_fault_ : gyroscope_fault_ ? gyroscope_fault_ : sign_fault_;
  }

 private:
  void check_unit(std::span<const ImuStep> steps);

  AccelerometerSigns accelerometer_signs_;
  double acceleration_sum_ = 0;
  double acceleration_time_s_ = 0;
  bool has_gyroscope_been_right_ = false;
  int wrong_spans_ = 0;  // In a row.
  std::optional<Fault> unit_fault_;
  std::optional<Fault> sign_fault_;
  std::optional<Fault> gyroscope_fault_;
};

}  // namespace plumbline
