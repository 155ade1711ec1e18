#include "inertial/imu_calibrator.h"

#include <Eigen/LU>
#include <algorithm>

#include "geometry/so3.h"

namespace plumbline {
namespace {

constexpr int batch_spans = 8;
constexpr double prior_turn_rad = 0.05, prior_offset_s = 0.05;
constexpr double known_share = 0.25;  // Of the prior's deviation.

// In rad/s. Turns are explained if they differ by no more than noise and this share of how much they vary.
constexpr double min_rate_noise = 0.004, harmless_rate_misfit = 0.012, harmless_misfit_share = 0.06;
// So many batches in a row that are not mean that the calibration may have changed.
constexpr int refusals_to_start_over = 3;
// Two clocks wander, by about this much in a batch.
constexpr double offset_wander_s = 5e-5;

constexpr double search_step_s = 0.01;
constexpr int calibration_iterations = 5;

ImuCalibrator::Values prior_sigmas() { return {prior_turn_rad, prior_turn_rad, prior_turn_rad, prior_offset_s}; }

}  // namespace

ImuCalibrator::ImuCalibrator(const Matrix3& body_from_camera)  // NOLINT(modernize-pass-by-value)
    : body_from_camera_(body_from_camera),
      estimate_{Values::Zero(), prior_sigmas().cwiseAbs2().cwiseInverse().asDiagonal()} {}

Matrix3 ImuCalibrator::turned(const Matrix3& body_from_camera, const Values& values) {
  return body_from_camera * rotation_exp(-values.head<3>());
}

ImuCalibrator::Values ImuCalibrator::sigmas() const { return estimate_.information.inverse().diagonal().cwiseSqrt(); }

Eigen::Array<bool, 4, 1> ImuCalibrator::is_known() const {
  return sigmas().array() < known_share * prior_sigmas().array();
}

bool ImuCalibrator::add(const TurnLog& log, double added_offset_s) {
  if (++fresh_spans_ < batch_spans || log.spans() < batch_spans) return false;
  fresh_spans_ = 0;
  Gaussian prior = estimate_;
  int count = batch_spans;
  if (refused_batches_ >= refusals_to_start_over) {
    prior.information = ImuCalibrator(body_from_camera_).estimate_.information;
    count = std::min(log.spans(), refusals_to_start_over * batch_spans);
  }
  Eigen::Matrix4d covariance = prior.information.inverse();
  covariance(3, 3) += square(offset_wander_s);
  prior.information = covariance.inverse();

  const Gaussian found = fit(log, count, added_offset_s, prior);
  const bool is_explained = found.misfit < harmless_rate_misfit + harmless_misfit_share * spread_of(log.camera(count));
  refused_batches_ = is_explained ? 0 : refused_batches_ + 1;
  if (is_explained) estimate_ = found;
  return is_explained;
}

// Gauss-Newton. An offset that is hardly known starts from a search, since turns repeat themselves.
ImuCalibrator::Gaussian ImuCalibrator::fit(const TurnLog& log, int count, double added_offset_s,
                                           const Gaussian& prior) const {
  const TurnLog::Rates camera = centred(log.camera(count));
  const auto gyroscope = [&](Values values, double later_s = 0) -> TurnLog::Rates {
    const double shift_s =
        std::clamp(values[3] + later_s - added_offset_s, -TurnLog::max_shift_s, TurnLog::max_shift_s);
    return turned(body_from_camera_, values).transpose() * centred(log.gyroscope(count, shift_s));
  };
  const auto misfit_at = [&](const Values& values) { return spread_of(gyroscope(values) - camera); };

  Gaussian found = prior;
  if (prior.information.inverse()(3, 3) > square(search_step_s)) {
    constexpr double clear_gain = 2;
    double best = misfit_at(prior.values) / clear_gain;
    for (int step = 0; step * search_step_s <= 2 * TurnLog::max_shift_s; ++step) {
      Values tried = prior.values;
      tried[3] = added_offset_s - TurnLog::max_shift_s + step * search_step_s;
      if (const double misfit = misfit_at(tried); misfit < best)
        std::tie(best, found.values) = std::tuple(misfit, tried);
    }
  }
  for (int iteration = 0; iteration < calibration_iterations; ++iteration) {
    const TurnLog::Rates rates = gyroscope(found.values);
    const TurnLog::Rates by_offset =
        (gyroscope(found.values, search_step_s) - gyroscope(found.values, -search_step_s)) / (2 * search_step_s);
    const double weight = 1 / (square(spread_of(rates - camera)) / 2 + square(min_rate_noise));
    found.information = prior.information;
    Values gradient = prior.information * (found.values - prior.values);
    for (int i = 0; i < count; ++i) {
      Matrix<3, 4> jacobian;
      jacobian << -hat(rates.col(i)), by_offset.col(i);
      found.information += weight * jacobian.transpose() * jacobian;
      gradient += weight * jacobian.transpose() * (rates.col(i) - camera.col(i));
    }
    found.values -= found.information.inverse() * gradient;
  }
  found.misfit = misfit_at(found.values);
  return found;
}

}  // namespace plumbline
