#include "inertial/scale_fit.h"

#include <functional>
#include <numbers>

#include "geometry/so3.h"
#include "inertial/preintegration.h"

namespace plumbline {
namespace {

constexpr int min_scale_links = 5;
// The errors of the camera's poses: each on its own, as a change of view, then what adds up along the way.
constexpr double pose_noise_rad = 0.0007, step_noise_share = 0.005, tilt_wander_rad = 1e-3;
constexpr double least_scale = 1.0 / 256;
constexpr int scale_doublings = 18, golden_sections = 14;
constexpr double curvature_step = 0.1;  // Of the scale's logarithm.
constexpr double max_gravity_error = 0.6;
constexpr double unknown_sigma = 100;

// Between two poses, in the world's axes.
struct ScaleLink {
  std::size_t end;
  double duration_s;
  Vector6 gain;          // Of velocity and position, by the accelerometer.
  Matrix<6, 3> by_bias;  // The accelerometer's.
  Matrix6 covariance;    // Of the gain.
};

Matrix3 world_from_body(const UnscaledPose& pose, const ImuModel& imu) {
  return (imu.body_from_camera.rotation * pose.camera_from_world.rotation).transpose();
}

Vector3 body_position(const UnscaledPose& pose, const ImuModel& imu, double scale) {
  const SE3& unscaled = pose.camera_from_world;
  return (imu.body_from_camera * SE3{unscaled.rotation, scale * unscaled.translation}).inverse().translation;
}

Vector3 fit_gyroscope_bias(std::span<const UnscaledPose> path, const ImuModel& imu) {
  Vector6 bias = Vector6::Zero();
  for (int iteration = 0; iteration < 2; ++iteration) {
    Matrix3 hessian = square(pose_noise_rad / gyroscope_bias_sigma) * Matrix3::Identity();
    Vector3 gradient = Vector3::Zero();
    for (std::size_t i = 1; i < path.size(); ++i) {
      if (path[i].steps.empty()) continue;
      const Preintegration felt(path[i].steps, imu, bias);
      const Matrix3 seen = world_from_body(path[i - 1], imu).transpose() * world_from_body(path[i], imu);
      const Matrix3 jacobian = felt.by_bias.topLeftCorner<3, 3>();
      hessian += jacobian.transpose() * jacobian;
      gradient += jacobian.transpose() * rotation_log(felt.delta.rotation.transpose() * seen);
    }
    bias.head<3>() += hessian.inverse() * gradient;
  }
  return bias.head<3>();
}

std::vector<ScaleLink> links_of(std::span<const UnscaledPose> path, const ImuModel& imu, const Vector6& bias) {
  std::vector<ScaleLink> links;
  for (std::size_t i = 1; i < path.size(); ++i) {
    if (path[i].steps.empty()) continue;
    const Preintegration felt(path[i].steps, imu, bias);
    Matrix6 turn = Matrix6::Zero();
    turn.topLeftCorner<3, 3>() = turn.bottomRightCorner<3, 3>() = world_from_body(path[i - 1], imu);
    const Vector6 gain = turn * (Vector6() << felt.delta.velocity, felt.delta.position).finished();
    Matrix<6, 3> by_tilt;
    by_tilt << hat(pose_noise_rad * gain.head<3>()), hat(pose_noise_rad * gain.tail<3>());
    links.push_back(
        {i, felt.duration_s, gain, turn * felt.by_bias.bottomRightCorner<6, 3>(),
         turn * felt.covariance.bottomRightCorner<6, 6>() * turn.transpose() + by_tilt * by_tilt.transpose()});
  }
  return links;
}

struct ScaleTrial {
  double chi2 = 0;
  Vector3 gravity;
  Vector3 accelerometer_bias;
};

// Given the scale, all is linear in velocity, position, gravity and the accelerometer's bias. So a Kalman filter's
// innovations add up to the least cost. Both sensors' noise has its part in that, and neither biases the scale.
ScaleTrial try_scale(std::span<const UnscaledPose> path, std::span<const ScaleLink> links, const ImuModel& imu,
                     double scale) {
  using Square = Matrix<12, 12>;
  Matrix<12, 1> state = Matrix<12, 1>::Zero();
  state.segment<3>(6) = -links.front().gain.head<3>() / links.front().duration_s;
  Square covariance = Square::Zero();
  covariance.diagonal().tail<6>() = per_sensor(square(gravity_m_s2), square(accelerometer_bias_sigma));
  double chi2 = 0;
  for (std::size_t reached = path.size(); const auto& [end, t, gain, by_bias, noise] : links) {
    const Vector3 from = body_position(path[end - 1], imu, scale), to = body_position(path[end], imu, scale);
    const double pose_variance = square(pose_noise_rad * scale * path[end].scene_depth);
    if (std::exchange(reached, end) != end - 1) {
      state.head<6>() << (to - from) / t, from;
      covariance.topRows<6>().setZero();
      covariance.leftCols<6>().setZero();
      covariance.diagonal().head<6>() = per_sensor(square(unknown_sigma), pose_variance);
    }
    Square transition = Square::Identity();
    transition.block<3, 3>(3, 0).diagonal().setConstant(t);
    transition.block<3, 3>(0, 6).diagonal().setConstant(t);
    transition.block<3, 3>(3, 6).diagonal().setConstant(t * t / 2);
    transition.topRightCorner<6, 3>() = by_bias;
    state = transition.lazyProduct(state).eval();
    state.head<6>() += gain;
    covariance = Square(transition.lazyProduct(covariance)).lazyProduct(transition.transpose()).eval();
    covariance.topLeftCorner<6, 6>() += noise;
    covariance.diagonal().segment<3>(3).array() += square(step_noise_share) * (to - from).squaredNorm();
    covariance.block<3, 3>(6, 6) += t * square(tilt_wander_rad) * hat(state.segment<3>(6)) * hat(-state.segment<3>(6));
    covariance.diagonal().tail<3>() += t * imu.random_walk.tail<3>().cwiseAbs2();

    const Vector3 innovation = to - state.segment<3>(3);
    const Matrix3 information = (covariance.block<3, 3>(3, 3) + pose_variance * Matrix3::Identity()).inverse();
    const Matrix<12, 3> cross = covariance.middleCols<3>(3), kalman = cross * information;
    chi2 += innovation.dot(information * innovation);
    state += kalman * innovation;
    covariance -= kalman.lazyProduct(cross.transpose());
    covariance = ((covariance + covariance.transpose()) / 2).eval();
  }
  return {chi2, state.segment<3>(6), state.tail<3>()};
}

// The logarithm of the scale that costs least: the best power of two, then golden sections around that.
double best_log_scale(const std::function<double(double)>& cost_at) {
  double best = 0, least = INFINITY;
  for (int doubling = 0; doubling <= scale_doublings; ++doubling) {
    const double tried = std::log(least_scale) + doubling * std::numbers::ln2;
    if (const double cost = cost_at(tried); cost < least) std::tie(best, least) = std::pair(tried, cost);
  }
  double low = best - std::numbers::ln2, high = best + std::numbers::ln2;
  for (int section = 0; section < golden_sections; ++section) {
    const double tried = best + (2 - std::numbers::phi) * ((high - best > best - low ? high : low) - best);
    if (const double cost = cost_at(tried); cost < least) {
      (tried > best ? low : high) = std::exchange(best, tried);
      least = cost;
    } else {
      (tried > best ? high : low) = tried;
    }
  }
  return best;
}

}  // namespace

std::optional<ScaleFit> fit_scale(std::span<const UnscaledPose> path, const ImuModel& imu) {
  Vector6 bias = Vector6::Zero();
  bias.head<3>() = fit_gyroscope_bias(path, imu);
  const std::vector<ScaleLink> links = links_of(path, imu, bias);
  if (std::ssize(links) < min_scale_links) return std::nullopt;
  const auto cost_at = [&](double log_scale) { return try_scale(path, links, imu, std::exp(log_scale)).chi2; };
  const double log_scale = best_log_scale(cost_at), scale = std::exp(log_scale);
  const ScaleTrial best = try_scale(path, links, imu, scale);
  const double rise = std::min(cost_at(log_scale - curvature_step), cost_at(log_scale + curvature_step)) - best.chi2;
  if (!(rise > 0 && std::abs(best.gravity.norm() - gravity_m_s2) < max_gravity_error)) return std::nullopt;

  const double misfit = std::max(1.0, best.chi2 / (3 * static_cast<double>(links.size() - 2)));
  bias.tail<3>() = best.accelerometer_bias;
  ScaleFit fit{scale, curvature_step * std::sqrt(misfit / rise), gravity_m_s2 * best.gravity.normalized(),
               std::vector(path.size(), Motion{bias})};
  for (const auto& [end, t, gain, by_bias, noise] : links) {
    const Vector6 gained = gain + by_bias * best.accelerometer_bias;
    const Vector3 step = body_position(path[end], imu, scale) - body_position(path[end - 1], imu, scale);
    const Vector3 velocity = (step - gained.tail<3>()) / t - t / 2 * best.gravity;
    fit.motions[end - 1].velocity = world_from_body(path[end - 1], imu).transpose() * velocity;
    fit.motions[end].velocity =
        world_from_body(path[end], imu).transpose() * (velocity + gained.head<3>() + t * best.gravity);
  }
  return fit;
}

}  // namespace plumbline
