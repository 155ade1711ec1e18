// The prior that tracking carries from frame to frame: a Gaussian over the pose, the motion and gravity.
//
// Images speak of the pose alone. So a frame's matches can be fitted with the pose's marginal as their prior, and the
// rest be conditioned on the result, which is the same as optimising all together.
//
// It is also the initialisation. The rig gives the scale, and with the rotations known, the problem is linear in
// velocity and gravity: they start with wide priors, and are known after a second, at rest or in motion.
#pragma once

#include <optional>

#include "inertial/inertial_term.h"

namespace plumbline {

class InertialFilter {
 public:
  // The acceleration is a recent reading, and only gives a first idea of gravity.
  InertialFilter(const ImuModel& imu, const SE3& camera_from_world, const Vector3& acceleration);

  // Poses are relative to the map around the camera, whose errors grow with the depth of the scene.
  void predict(std::span<const ImuStep> steps, double scene_depth_m);

  // Takes the pose and its information from a fit in which the prediction was the prior.
  void condition(const SE3& camera_from_world, const Matrix6& information);

  // How far an independent measurement of the pose lies from the prediction, as a χ² value of six degrees of freedom.
  [[nodiscard]] double surprise(const SE3& camera_from_world, const Matrix6& information) const;

  void change_world(const SE3& new_from_old);

  // Moves to a pose that the prediction cannot explain, and doubts the rest accordingly.
  void jump_to(const SE3& camera_from_world);

  // Takes a pose in the same world that the prediction cannot explain, and learns nothing from the difference. The
  // velocity is a twist of that pose for each second.
  void reseat(const SE3& camera_from_world, const Matrix6& information, const std::optional<Vector6>& velocity);

  void set_mounting(const SE3& body_from_camera) { imu_.body_from_camera = body_from_camera; }

  // Whether velocity and gravity are known well enough to predict with.
  [[nodiscard]] bool is_ready() const { return is_ready_; }
  [[nodiscard]] const InertialState& state() const { return state_; }
  [[nodiscard]] const Vector3& gravity() const { return gravity_; }
  [[nodiscard]] Matrix6 pose_information() const;

 private:
  void correct(const Eigen::VectorXd& step);
  void fix_strength_of_gravity();

  ImuModel imu_;
  InertialState state_;
  Vector3 gravity_;             // In the world's axes.
  Eigen::MatrixXd covariance_;  // Of the state, then of gravity.
  double age_s_ = 0;
  bool is_ready_ = false;
};

}  // namespace plumbline
