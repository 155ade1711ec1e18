#include "inertial/inertial_filter.h"

#include <Eigen/LU>
#include <algorithm>

namespace plumbline {
namespace {

using Eigen::MatrixXd;

constexpr int velocity_row = 12, gravity_row = 15, filter_size = 18;

// How fast the map around a moving camera strays from an inertial frame, in rad/√s.
constexpr double map_wander = 1e-3;

constexpr double min_age_s = 0.8;
constexpr double ready_velocity_sigma = 0.05;
constexpr double ready_gravity_sigma = 0.25;

MatrixXd symmetric(const MatrixXd& matrix) { return (matrix + matrix.transpose()) / 2; }
MatrixXd inverse_of(const MatrixXd& matrix) { return matrix.inverse(); }

}  // namespace

InertialFilter::InertialFilter(const ImuModel& imu, const SE3& camera_from_world, const Vector3& acceleration)
    : imu_(imu),
      state_{camera_from_world},
      gravity_(-(imu.body_from_camera * camera_from_world).rotation.transpose() * acceleration) {
  constexpr double pose_sigma = 2e-3;  // In radians and metres.
  constexpr double velocity_sigma_m_s = 20, gravity_sigma_m_s2 = 10;
  Eigen::VectorXd sigmas(filter_size);
  sigmas << Vector6::Constant(pose_sigma), per_sensor(gyroscope_bias_sigma, accelerometer_bias_sigma),
      Vector3::Constant(velocity_sigma_m_s), Vector3::Constant(gravity_sigma_m_s2);
  covariance_ = sigmas.cwiseAbs2().asDiagonal();
}

// The term's error is zero but for noise, and solving that for the second state gives the transition.
void InertialFilter::predict(std::span<const ImuStep> steps, double scene_depth_m) {
  constexpr int size = InertialState::size;
  const InertialTerm term(steps, imu_, state_.motion.bias);
  const InertialState next = term.predict(state_, gravity_);
  const auto [by_first, by_second, by_gravity] = term.jacobians(state_, next, gravity_);
  const MatrixXd by_noise = inverse_of(by_second);
  MatrixXd transition = MatrixXd::Identity(filter_size, filter_size);
  transition.topLeftCorner(size, size) = -by_noise * by_first;
  transition.topRightCorner(size, 3) = -by_noise * by_gravity;
  covariance_ = transition * covariance_ * transition.transpose();
  covariance_.topLeftCorner(size, size) += by_noise * term.covariance() * by_noise.transpose();

  const double duration_s = duration_of(steps), wander = square(map_wander) * duration_s;
  covariance_.diagonal().head<6>() += wander * per_sensor(1, square(scene_depth_m));
  covariance_.bottomRightCorner<3, 3>() += wander * hat(gravity_) * hat(gravity_).transpose();
  covariance_ = symmetric(covariance_);
  state_ = next;
  age_s_ += duration_s;
}

void InertialFilter::condition(const SE3& camera_from_world, const Matrix6& information) {
  const MatrixXd prior = covariance_.topLeftCorner(6, 6);
  const MatrixXd gain = covariance_.leftCols(6) * inverse_of(prior);
  correct(gain * Eigen::VectorXd((camera_from_world * state_.camera_from_world.inverse()).log()));
  state_.camera_from_world = camera_from_world;
  covariance_ = symmetric(covariance_ + gain * (inverse_of(information) - prior) * gain.transpose());

  const auto sigma_at = [&](int row) { return std::sqrt(covariance_.diagonal().segment<3>(row).maxCoeff()); };
  if (!is_ready_ && age_s_ >= min_age_s && sigma_at(velocity_row) < ready_velocity_sigma &&
      sigma_at(gravity_row) < ready_gravity_sigma) {
    is_ready_ = true;
    fix_strength_of_gravity();
  }
}

double InertialFilter::surprise(const SE3& camera_from_world, const Matrix6& information) const {
  const Eigen::VectorXd error = (camera_from_world * state_.camera_from_world.inverse()).log();
  return error.dot(inverse_of(covariance_.topLeftCorner(6, 6) + inverse_of(information)) * error);
}

void InertialFilter::change_world(const SE3& new_from_old) {
  state_.camera_from_world = (state_.camera_from_world * new_from_old.inverse()).normalized();
  gravity_ = new_from_old.rotation * gravity_;
  MatrixXd turn = MatrixXd::Identity(filter_size, filter_size);
  turn.bottomRightCorner<3, 3>() = new_from_old.rotation;
  covariance_ = turn * covariance_ * turn.transpose();
}

void InertialFilter::jump_to(const SE3& camera_from_world) {
  constexpr double pose_sigma = 0.01;  // In radians and metres.
  constexpr double velocity_sigma_m_s = 0.3, max_tilt_sigma_rad = 0.03;
  const SE3 new_from_old = camera_from_world.inverse() * state_.camera_from_world;
  change_world(new_from_old);
  covariance_.diagonal().head<6>().array() += square(pose_sigma);
  covariance_.diagonal().segment<3>(velocity_row).array() += square(velocity_sigma_m_s);
  covariance_.bottomRightCorner<3, 3>() +=
      square(std::min(new_from_old.angle_rad(), max_tilt_sigma_rad)) * hat(gravity_) * hat(gravity_).transpose();
}

void InertialFilter::reseat(const SE3& camera_from_world, const Matrix6& information,
                            const std::optional<Vector6>& velocity) {
  constexpr double seen_velocity_sigma = 0.15, lost_velocity_sigma = 0.5;
  const auto start_afresh = [&](int row, const MatrixXd& covariance) {
    covariance_.middleRows(row, covariance.rows()).setZero();
    covariance_.middleCols(row, covariance.rows()).setZero();
    covariance_.block(row, row, covariance.rows(), covariance.rows()) = covariance;
  };
  state_.camera_from_world = camera_from_world;
  start_afresh(0, symmetric(inverse_of(information)));
  if (velocity) state_.motion.velocity = -(imu_.body_from_camera.adjoint() * *velocity).tail<3>();
  const double least = square(velocity ? seen_velocity_sigma : lost_velocity_sigma);
  start_afresh(velocity_row,
               std::max(least, is_ready_ ? 0 : covariance_(velocity_row, velocity_row)) * Matrix3::Identity());
}

Matrix6 InertialFilter::pose_information() const { return symmetric(inverse_of(covariance_.topLeftCorner(6, 6))); }

void InertialFilter::correct(const Eigen::VectorXd& step) {
  state_ = state_.moved_by(step.head<InertialState::size>());
  gravity_ += step.tail<3>();
}

// Once its direction is known, its length can be taken as a linear measurement.
void InertialFilter::fix_strength_of_gravity() {
  constexpr double variation_on_earth = 0.02;
  const Eigen::VectorXd down = gravity_.normalized();
  const Eigen::VectorXd cross = covariance_.rightCols(3) * down;
  const double variance = cross.tail(3).dot(down) + square(variation_on_earth);
  correct((gravity_m_s2 - gravity_.norm()) / variance * cross);
  covariance_ -= cross * cross.transpose() / variance;
}

}  // namespace plumbline
