#pragma once

#include <deque>
#include <optional>
#include <string>

#include "inertial/imu_model.h"

namespace plumbline {

// The signs of three axes: bit i of a pattern turns axis i round.
constexpr int sign_patterns = 8;
Vector3 signs_of(int pattern);
std::string name_axes(int pattern);  // As in "y and z axes have".

// Finds the axes of an accelerometer that have the other sign. At rest these only look like another "up", but in motion
// the changes of their readings run against those of the camera's acceleration.
class AccelerometerSigns {
 public:
  // Takes the steps from each frame to the next, and the body's motion meanwhile if the camera saw it.
  void add(std::span<const ImuStep> steps, const std::optional<SE3>& before_from_now);

  // The pattern that puts the readings right: zero unless that is beyond doubt.
  [[nodiscard]] int pattern() const { return pattern_; }
  // Whether the readings are right as they are, beyond doubt.
  [[nodiscard]] bool is_right() const { return is_right_; }

 private:
  // In axes that do not turn. Column i of an integral is what axis i adds to it.
  struct Span {
    double duration_s = 0;
    Vector3 seen_shift = Vector3::Zero();
    Matrix3 velocity = Matrix3::Zero();
    Matrix3 shift = Matrix3::Zero();
  };
  // The mean acceleration over two spans: seen = felt * signs + gravity.
  struct Acceleration {
    Vector3 seen;
    Matrix3 felt;
  };

  void judge();

  Matrix3 fixed_from_body_ = Matrix3::Identity();
  Span open_span_;
  std::optional<Span> last_span_;
  std::deque<Acceleration> accelerations_;
  int pattern_ = 0;
  bool is_right_ = false;
};

}  // namespace plumbline
