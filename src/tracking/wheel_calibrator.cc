#include "tracking/wheel_calibrator.h"

#include <algorithm>
#include <vector>

#include "base/timing.h"
#include "geometry/so3.h"

namespace plumbline {
namespace {

// What is known beforehand. Wheels of another size also turn the base by more, unless a gyroscope gives the turns.
constexpr double wheel_scale_sigma = 0.03, turn_gain_sigma = 0.03, turn_gain_per_scale = 0.5;
constexpr double pull_sigma_rad_m = 0.01, base_mounting_sigma_rad = 0.02, wheel_delay_sigma_s = 0.03;
constexpr double fixed_scale_sigma = 1e-6;
constexpr double calibration_memory_m = 2000;  // Over this way, tyres and loads change by as much as that.

// Random walks, in the base's axes: rotation, then translation.
const Vector6 wheel_noise_per_root_m{0.002, 0.002, 0.002, 0.008, 0.004, 0.004};
const Vector6 wheel_noise_per_root_rad{0.002, 0.002, 0.008, 0.01, 0.01, 0.002};
const Vector6 base_rocking{0.005, 0.005, 0.001, 0.002, 0.002, 0.002};
const Vector6 base_acceleration{0, 0, 1, 1, 0.5, 0};
constexpr double max_noise_gain = 25, noise_gain_rate = 0.03, max_noise_evidence = 3;

constexpr double usual_stretch_surprise = 6, max_stretch_surprise = 30;  // χ² values of six degrees of freedom.
constexpr double min_stretch_m = 0.03, min_stretch_rad = 0.03;
constexpr int min_confirmations = 2;

// The search takes so many stretches. To be believed it has to explain most, and more than the old values have.
constexpr std::size_t searched_stretches = 16;
constexpr int max_confirmations = 12, min_explained = 3, min_explained_gain = 2;
constexpr int min_explained_once_confirmed = 8;  // Among fewer, one slip could pass for the rule.
constexpr double min_explained_share = 0.6;
constexpr double max_wheel_delay_s = 1, delay_grid_s = 0.025, searched_delay_sigma_s = 0.3;
// A delay has been found only if others, so far to either side of it, have a cost that is higher by so much.
constexpr double contrasted_delay_s = 0.2, min_delay_contrast = 15;
constexpr double least_searched_log_scale = 0.08, least_searched_delay_s = 0.06;  // Less is for the filter to follow.
constexpr double searched_error_share = 0.05;  // Of a motion: room for what the search leaves out.

constexpr double value_nudge = 1e-5, delay_nudge_s = 0.02;

std::optional<SE3> step_over(const WheelLog& log, const WheelCalibrator::Stretch& stretch, double delay_s) {
  const auto from = log.at(stretch.from_ns + to_nanoseconds(delay_s)),
             to = log.at(stretch.to_ns + to_nanoseconds(delay_s));
  return from && to ? std::optional(from->odometry_from_base.inverse() * to->odometry_from_base) : std::nullopt;
}

}  // namespace

WheelCalibrator::WheelCalibrator(const SE3& base_from_camera, bool sees_lengths)
    : given_base_from_camera_(base_from_camera), sees_lengths_(sees_lengths) {
  start_afresh();
}

void WheelCalibrator::start_afresh() {
  Matrix<size, size> root = Matrix<size, size>::Zero();
  root.diagonal() << (sees_lengths_ ? wheel_scale_sigma : fixed_scale_sigma), turn_gain_sigma, pull_sigma_rad_m,
      Vector3::Constant(base_mounting_sigma_rad), wheel_delay_sigma_s;
  root(turn_gain, log_scale) = turn_gain_per_scale * root(log_scale, log_scale);
  covariance_ = root * root.transpose();
  noise_gain_ = 1;
}

SE3 WheelCalibrator::mounting_of(const Values& values) const {
  return {rotation_exp(values.segment<3>(mounting)) * given_base_from_camera_.rotation,
          given_base_from_camera_.translation};
}

SE3 WheelCalibrator::camera_motion(const Values& values, const SE3& step) const {
  Vector6 twist = step.log();
  twist.tail<3>() *= std::exp(values[log_scale]);
  twist[2] += values[turn_gain] * twist[2] + values[pull] * twist[3];
  const SE3 base_from_camera = mounting_of(values);
  return base_from_camera.inverse() * SE3::exp(-twist) * base_from_camera;
}

// By all values but the delay.
Matrix6 WheelCalibrator::jacobian_of(const SE3& step, const SE3& motion) const {
  Matrix6 jacobian;
  for (int i = 0; i < delay; ++i)
    jacobian.col(i) =
        (camera_motion(values_ + value_nudge * Values::Unit(i), step) * motion.inverse()).log() / value_nudge;
  return jacobian;
}

Matrix6 WheelCalibrator::noise_of(const SE3& step) const {
  const Vector6 variances = scale().value * step.translation.norm() * wheel_noise_per_root_m.cwiseAbs2() +
                            step.angle_rad() * wheel_noise_per_root_rad.cwiseAbs2();
  return carried_by(base_from_camera().inverse(), (noise_gain_ * variances).asDiagonal());
}

Matrix6 WheelCalibrator::jitter_of(const WheelLog::Reading& reading) const {
  const Vector6 variances = noise_gain_ * base_rocking.cwiseAbs2() + (reading.blur_s2 * base_acceleration).cwiseAbs2();
  return carried_by(base_from_camera().inverse(), variances.asDiagonal());
}

WheelMotion WheelCalibrator::motion_of(const SE3& step) const {
  const SE3 motion = camera_motion(values_, step);
  const Matrix6 root = Matrix6(covariance_.topLeftCorner<6, 6>()).llt().matrixL();
  return {motion, noise_of(step), jacobian_of(step, motion) * root, scale().value * step.translation.norm()};
}

std::optional<WheelLog::Reading> WheelCalibrator::read(const WheelLog& log, std::int64_t time_ns) const {
  return log.at(time_ns + to_nanoseconds(values_[delay]));
}

std::optional<WheelCalibrator::Misfit> WheelCalibrator::misfit_of(const WheelLog& log, const Stretch& stretch) const {
  const auto from = read(log, stretch.from_ns), to = read(log, stretch.to_ns);
  if (!from || !to) return std::nullopt;
  const SE3 step = from->odometry_from_base.inverse() * to->odometry_from_base, motion = camera_motion(values_, step);
  Misfit misfit{(stretch.later_from_earlier * motion.inverse()).log(), Matrix<6, size>::Zero(),
                noise_of(step) + jitter_of(*to) + carried_by(motion, jitter_of(*from)) + stretch.covariance,
                scale().value * step.translation.norm()};
  misfit.jacobian.leftCols<6>() = jacobian_of(step, motion);
  const auto sooner = step_over(log, stretch, values_[delay] - delay_nudge_s),
             later = step_over(log, stretch, values_[delay] + delay_nudge_s);
  if (sooner && later) {
    misfit.jacobian.col(delay) =
        (camera_motion(values_, *later) * camera_motion(values_, *sooner).inverse()).log() / (2 * delay_nudge_s);
  }
  return misfit;
}

std::optional<WheelCalibrator::Verdict> WheelCalibrator::judge(const WheelLog& log, const Stretch& stretch) const {
  const std::optional<Misfit> misfit = misfit_of(log, stretch);
  if (!misfit) return std::nullopt;
  const Matrix6 spread = misfit->noise + misfit->jacobian * covariance_ * misfit->jacobian.transpose();
  const bool agrees = misfit->error.dot(solve_positive(spread, misfit->error)) < max_stretch_surprise;
  return Verdict{agrees, !agrees || misfit->way_m > min_stretch_m};
}

bool WheelCalibrator::learn(const WheelLog& log, const Stretch& stretch) {
  const std::optional<Misfit> misfit = misfit_of(log, stretch);
  if (!misfit) return false;
  const SE3& seen = stretch.later_from_earlier;
  if (std::max(misfit->way_m, seen.translation.norm()) < min_stretch_m && seen.angle_rad() < min_stretch_rad)
    return false;
  recent_.push_back(stretch);
  while (recent_.size() > searched_stretches ||
         to_seconds(stretch.to_ns - recent_.front().to_ns) > WheelLog::kept_s - 2 * max_wheel_delay_s)
    recent_.pop_front();

  const auto& [error, jacobian, noise, way_m] = *misfit;
  const Matrix6 weight = inverted(noise + jacobian * covariance_ * jacobian.transpose());
  const double surprise = error.dot(weight * error);
  if (is_confirmed()) {
    const double evidence = std::min(surprise / usual_stretch_surprise, max_noise_evidence) - 1;
    noise_gain_ = std::clamp(noise_gain_ * std::exp(noise_gain_rate * evidence), 1.0, max_noise_gain);
  }
  if (!(surprise < max_stretch_surprise)) return search(log);

  // A stretch that holds the very start or end of a slip passes the gate, and should teach little.
  const Matrix6 doubted_noise = square(std::max(1.0, surprise / usual_stretch_surprise)) * noise;
  const Matrix<size, 6> gain =
      covariance_ * jacobian.transpose() * inverted(doubted_noise + jacobian * covariance_ * jacobian.transpose());
  values_ += gain * error;
  const Matrix<size, size> kept = Matrix<size, size>::Identity() - gain * jacobian;
  covariance_ = kept * covariance_ * kept.transpose() + gain * doubted_noise * gain.transpose();
  const Vector3 wear(sees_lengths_ ? wheel_scale_sigma : 0, turn_gain_sigma, pull_sigma_rad_m);
  covariance_.diagonal().head<3>() += way_m / calibration_memory_m * wear.cwiseAbs2();
  if (way_m > min_stretch_m) confirmations_ = std::min(confirmations_ + 1, max_confirmations);
  return false;
}

// How well the recent stretches go with this delay, and with the scale in use or the one that suits most of them.
WheelCalibrator::Account WheelCalibrator::account_with(const WheelLog& log, double delay_s, bool fits_scale) const {
  Account account{values_, square((delay_s - values_[delay]) / searched_delay_sigma_s)};
  account.values[delay] = delay_s;
  const SE3 mounted = base_from_camera();
  std::vector<std::optional<SE3>> steps;
  std::vector<double> scales;
  for (const Stretch& stretch : recent_) {
    const std::optional<SE3>& step = steps.emplace_back(step_over(log, stretch, delay_s));
    const double seen_m = (mounted * stretch.later_from_earlier * mounted.inverse()).translation.norm();
    if (step && seen_m > min_stretch_m && step->translation.norm() > 0)
      scales.push_back(seen_m / step->translation.norm());
  }
  if (fits_scale && !scales.empty()) {
    std::ranges::sort(scales);
    account.values[log_scale] = std::log(scales[scales.size() / 2]);
  }
  const Matrix6 jitter = 2 * jitter_of({});
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const SE3& seen = recent_[i].later_from_earlier;
    double surprise = INFINITY;
    if (steps[i]) {
      Matrix6 spread = recent_[i].covariance + jitter;
      spread.diagonal().head<3>().array() += square(searched_error_share * seen.angle_rad());
      spread.diagonal().tail<3>().array() += square(searched_error_share * seen.translation.norm());
      const Vector6 error = (seen * camera_motion(account.values, *steps[i]).inverse()).log();
      surprise = error.dot(solve_positive(spread, error));
    }
    account.explained += surprise < max_stretch_surprise ? 1 : 0;
    account.cost += surprise < max_stretch_surprise ? surprise : max_stretch_surprise;
  }
  return account;
}

bool WheelCalibrator::search(const WheelLog& log) {
  const int needed = std::max({is_confirmed() ? min_explained_once_confirmed : min_explained, confirmations_ + 1,
                               account_with(log, values_[delay], false).explained + min_explained_gain,
                               static_cast<int>(std::ceil(min_explained_share * static_cast<double>(recent_.size())))});
  if (needed > std::ssize(recent_)) return false;
  Account best{values_, INFINITY};
  const int reach = static_cast<int>(std::lround(max_wheel_delay_s / delay_grid_s));
  for (int i = -reach; i <= reach; ++i) {
    const Account account = account_with(log, i * delay_grid_s, sees_lengths_);
    if (account.cost < best.cost) best = account;
  }
  // At a steady speed, any delay that is long enough hides the start of a slip.
  const auto is_worse = [&](double shift_s) {
    return account_with(log, best.values[delay] + shift_s, sees_lengths_).cost > best.cost + min_delay_contrast;
  };
  if (!is_worse(-contrasted_delay_s) || !is_worse(contrasted_delay_s))
    best = account_with(log, values_[delay], sees_lengths_);
  const Values change = (best.values - values_).cwiseAbs();
  const bool is_gross = change[log_scale] > least_searched_log_scale || change[delay] > least_searched_delay_s;
  if (best.explained < needed || !is_gross) return false;
  values_ = best.values;
  values_.segment<delay - turn_gain>(turn_gain).setZero();  // They were fitted to the wrong ones.
  confirmations_ = std::min(best.explained, max_confirmations);
  start_afresh();
  return true;
}

bool WheelCalibrator::is_confirmed() const { return confirmations_ >= min_confirmations; }

Measured WheelCalibrator::scale() const {
  const double value = std::exp(values_[log_scale]);
  return {value, value * std::sqrt(covariance_(log_scale, log_scale))};
}

}  // namespace plumbline
