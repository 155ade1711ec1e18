#include "inertial/preintegration.h"

#include "geometry/so3.h"

namespace plumbline {
namespace {

// A sensor that is read less often than this misses the vibration between its samples, which then counts as noise.
constexpr double vibration_period_s = 0.011;
constexpr double vibration_rad_s = 0.02, vibration_m_s2 = 0.35;

// How one step changes an error. Most of that 9×9 matrix is zero or one, so it is applied by blocks.
struct ErrorTransition {
  Matrix3 rotation_by_rotation;
  Matrix3 velocity_by_rotation;
  double duration_s;

  template <int Columns>
  void apply(Matrix<9, Columns>& errors) const {
    const Matrix<3, Columns> gained = velocity_by_rotation * errors.template topRows<3>();
    errors.template bottomRows<3>() += duration_s * (errors.template middleRows<3>(3) + gained / 2);
    errors.template middleRows<3>(3) += gained;
    errors.template topRows<3>() = rotation_by_rotation * errors.template topRows<3>();
  }
};

}  // namespace

// NOLINTNEXTLINE(modernize-pass-by-value): Eigen's fixed vectors are passed by reference.
Preintegration::Preintegration(std::span<const ImuStep> steps, const ImuModel& imu, const Vector6& assumed_bias)
    : bias(assumed_bias) {
  for (const ImuStep& step : steps) {
    const double dt = step.duration_s;
    const Vector3 turn = dt * (step.angular_velocity.cast<double>() - bias.head<3>());
    const Vector3 push = dt * (step.acceleration.cast<double>() - bias.tail<3>());
    // The acceleration acts in the orientation that the body has halfway through the step.
    const Matrix3 half_turn = rotation_exp(turn / 2), whole_turn = half_turn * half_turn;
    const Matrix3 halfway = delta.rotation * half_turn;

    Matrix<9, 6> by_reading = Matrix<9, 6>::Zero();  // Per second.
    by_reading.topLeftCorner<3, 3>() = left_jacobian(turn).transpose();
    by_reading.middleRows<3>(3) << -halfway * hat(push) / 2, halfway;
    by_reading.bottomRows<3>() = dt / 2 * by_reading.middleRows<3>(3);
    const ErrorTransition transition{whole_turn.transpose(), -delta.rotation * hat(half_turn * push), dt};
    transition.apply(by_bias);
    by_bias -= dt * by_reading;
    transition.apply(covariance);
    covariance.transposeInPlace();
    transition.apply(covariance);
    const Vector6 density = imu.noise_density + std::sqrt(std::max(0.0, dt - vibration_period_s)) *
                                                    per_sensor(vibration_rad_s, vibration_m_s2);
    const Matrix<9, 6> noise = by_reading * density.asDiagonal();
    covariance += dt * noise.lazyProduct(noise.transpose());
    // White noise within the step, without which one step would tie position to velocity exactly.
    covariance.diagonal().tail<3>() += dt * dt * dt / 12 * density.tail<3>().cwiseAbs2();

    delta.position += dt * (delta.velocity + halfway * push / 2);
    delta.velocity += halfway * push;
    delta.rotation *= whole_turn;
    duration_s += dt;
  }
  // The biases wander meanwhile, which matters over seconds.
  const Vector6 wander = std::pow(duration_s, 3) * imu.random_walk.cwiseAbs2();
  covariance.diagonal().head<6>() += wander / 3;
  covariance.diagonal().tail<3>() += square(duration_s) / 20 * wander.tail<3>();
  covariance.block<3, 3>(3, 6).diagonal() += duration_s / 8 * wander.tail<3>();
  covariance.block<3, 3>(6, 3).diagonal() += duration_s / 8 * wander.tail<3>();
}

ImuDelta Preintegration::delta_at(const Vector6& other_bias) const {
  const Matrix<9, 1> change = by_bias * (other_bias - bias);
  return {delta.rotation * rotation_exp(change.head<3>()), delta.velocity + change.segment<3>(3),
          delta.position + change.tail<3>()};
}

}  // namespace plumbline
