#pragma once

#include "inertial/turn_log.h"

namespace plumbline {

// Estimates an IMU's time offset and the rotation of its mounting, from how the gyroscope's turns differ from the
// camera's. Both show only while the rate of turning changes: until then the prior stands.
//
// It takes a second of turns at a time, with a bias of their own, and leaves out those that no calibration explains.
class ImuCalibrator {
 public:
  // Against the given calibration: a turn about the camera's axes, in radians, then what the time offset lacks.
  using Values = Eigen::Vector4d;

  explicit ImuCalibrator(const Matrix3& body_from_camera);

  static Matrix3 turned(const Matrix3& body_from_camera, const Values& values);

  // For each span that the log gains. Its steps were cut with this much added to the given offset. Returns whether the
  // estimate has changed.
  bool add(const TurnLog& log, double added_offset_s);

  [[nodiscard]] const Values& values() const { return estimate_.values; }
  [[nodiscard]] Values sigmas() const;
  // Whether the motion has told clearly more of each than the prior.
  [[nodiscard]] Eigen::Array<bool, 4, 1> is_known() const;

 private:
  struct Gaussian {
    Values values;
    Eigen::Matrix4d information;
    double misfit = 0;  // In rad/s, of the turns that it was last fitted to.
  };

  [[nodiscard]] Gaussian fit(const TurnLog& log, int count, double added_offset_s, const Gaussian& prior) const;

  Matrix3 body_from_camera_;
  Gaussian estimate_;
  int fresh_spans_ = 0;
  int refused_batches_ = 0;  // In a row.
};

}  // namespace plumbline
