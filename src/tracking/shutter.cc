#include "tracking/shutter.h"

#include <Eigen/LU>

#include "geometry/positive.h"
#include "optimize/correction.h"

namespace plumbline {
namespace {

constexpr double max_frame_gap_s = 0.12;  // Over a longer step, a hand changes its velocity too much.
constexpr double min_readout_s = 0.005, max_readout_s = 0.06;
constexpr double min_readout_sigmas = 3;
constexpr double max_readout_sigma_s = 0.01;
constexpr double stretch_s = 0.2;
constexpr int min_stretches = 4;
constexpr double first_fading = 0.43, fading_stretches = 7;

// How fast a hand's velocity changes, in rad/s² and m/s².
constexpr double angular_acceleration = 4, linear_acceleration = 1.5;
// The errors of the map look like a sweep of about this much.
constexpr double map_warp_rad = 0.002;
constexpr double least_sweep_information = 100;  // It keeps the inverse finite.
constexpr double usual_memory_s = 0.07;

Matrix6 per_axis(double rotation, double translation) {
  return Vector6(rotation, rotation, rotation, translation, translation, translation).cwiseAbs2().asDiagonal();
}

}  // namespace

Vector6 Shutter::expected_sweep(std::int64_t time_ns, const MotionModel& motion) const {
  return motion.seconds_until(time_ns) < max_frame_gap_s ? Vector6(readout_s_ * motion.velocity()) : Vector6::Zero();
}

std::optional<Measured> Shutter::found_readout_s() const {
  if (stretches_ < min_stretches || total_.weight <= 0) return std::nullopt;
  const double value = total_.weighted / total_.weight;
  const Vector2 residual(-value, 1);
  const double variance = std::max(0.0, residual.dot(stretch_products_ * residual)) * stretches_ / (stretches_ - 1);
  const double sigma = std::sqrt(std::max(variance, total_.weight)) / total_.weight;
  return sigma < max_readout_sigma_s ? std::optional(Measured{value, sigma}) : std::nullopt;
}

Vector6 Shutter::unroll(std::int64_t time_ns, const MotionModel& motion, const LocalMap& local_map,
                        Placement& placement) {
  const double step_s = motion.seconds_until(time_ns);
  const std::optional<Evidence> before = std::exchange(last_, std::nullopt);
  if (!setup_.options.mapping.rolling_shutter || step_s >= max_frame_gap_s) return Vector6::Zero();
  auto& [pose, pose_information] = placement.fit.camera_from_world;
  const Vector6 velocity = (pose * motion.last_pose().inverse()).log() / step_s;
  const auto [of_pose, mixed, of_sweep] =
      linearize_with_sweep(setup_.model, pose, pose_problem_of(local_map, pose, placement.priors, placement.matches));
  const Matrix6 pose_per_sweep = solve_positive_for_columns(of_pose.hessian, mixed);
  const Matrix6 information = of_sweep.hessian - mixed * pose_per_sweep;
  const Vector6 gradient = of_sweep.gradient - pose_per_sweep.transpose() * of_pose.gradient;
  last_ = {information, information * placement.sweep - gradient, map_number_};

  if (readout_s_ != 0) {
    // The velocity is that of half a step ago.
    const double lag = readout_s_ * step_s / 2;
    const Matrix6 prior = per_axis(1 / (lag * angular_acceleration), 1 / (lag * linear_acceleration));
    const Vector6 change =
        solve_positive(information + prior, prior * (readout_s_ * velocity - placement.sweep) - gradient);
    pose = SE3::exp(-solve_positive(of_pose.hessian, of_pose.gradient) - pose_per_sweep * change) * pose;
    pose_information = of_pose.hessian - mixed * solve_positive_for_columns(of_sweep.hessian + prior, mixed);
    placement.sweep += change;
    for_each_kind([&](auto kind) {
      for (auto& match : placement.matches[kind].found) {
        const double depth_m = (pose * centre_of(local_map[kind][match.landmark].in_world)).z();
        correct(setup_.model, {change}, depth_m, match.measurement);
      }
    });
  }
  if (!before) {
    usual_.reset();
    return Vector6::Zero();
  }
  Vector6 central = (velocity + motion.velocity()) / 2;
  learn(*before, central, step_s, placement.scene_depth_m);
  return central;
}

void Shutter::learn(const Evidence& evidence, const Vector6& velocity, double step_s, double scene_depth_m) {
  const Matrix6 warp = per_axis(map_warp_rad, map_warp_rad * scene_depth_m);
  // Landmarks that were made a moment ago share the sweep of that moment. So it is the changes that are compared.
  const Matrix6 covariance = (evidence.information + least_sweep_information * Matrix6::Identity()).inverse();
  const Vector6 sweep = covariance * evidence.weighted_sweep;
  if (!usual_ || usual_->map_number != evidence.map_number) usual_ = {velocity, sweep, evidence.map_number};
  const Vector6 velocity_change = velocity - usual_->velocity, sweep_change = sweep - usual_->sweep;
  const double gain = std::min(1.0, step_s / usual_memory_s);
  usual_->velocity += gain * velocity_change;
  usual_->sweep += gain * sweep_change;
  const Vector6 direction = solve_positive(covariance + warp, velocity_change);
  stretch_.weight += direction.dot(velocity_change);
  stretch_.weighted += direction.dot(sweep_change);
  stretch_s_ += step_s;
  if (stretch_s_ < stretch_s) return;

  const Vector2 sums(stretch_.weight, stretch_.weighted);
  // Matches are those that fit the readout time in use, so the first evidence falls short, and fades for that reason.
  const double memory =
      readout_s_ == setup_.readout_s ? 1 : 1 - first_fading / (1 + ++stretches_in_use_ / fading_stretches);
  total_ = {memory * total_.weight + sums[0], memory * total_.weighted + sums[1]};
  stretch_products_ = square(memory) * stretch_products_ + sums * sums.transpose();
  ++stretches_;
  stretch_ = {};
  stretch_s_ = 0;
  const std::optional<Measured> found = found_readout_s();
  if (!found || std::abs(found->value) > max_readout_s) return;
  const bool differs = std::abs(found->value - setup_.readout_s) > min_readout_sigmas * found->sigma;
  if (differs || readout_s_ != setup_.readout_s) readout_s_ = std::abs(found->value) > min_readout_s ? found->value : 0;
}

}  // namespace plumbline
