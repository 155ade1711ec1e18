#include "inertial/imu_watchdog.h"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <utility>

namespace plumbline {
namespace {

using Rates = TurnLog::Rates;

constexpr int min_spans = 6;
constexpr double accelerometer_check_s = 0.5;

// In rad/s: what the camera's own noise and a poor gyroscope's bias can account for.
constexpr double harmless_misfit = 0.04;
constexpr double max_bias = 0.3;
constexpr double telling_spread = 2.5 * harmless_misfit;  // Turns that vary less fit a wrong gyroscope too.
// A misfit that has no name may be a passing one, or one that calibration mends. So it has to outlast the log.
constexpr int spans_to_give_up = 2 * TurnLog::max_spans;

constexpr double min_naming_gain = 3;  // Undoing a fault has to divide the misfit by this.
constexpr double radians_per_degree = std::numbers::pi / 180;

// A constant difference is the bias, as far as a bias goes.
double misfit_of(const Rates& gyroscope, const Rates& camera) {
  const Rates difference = gyroscope - camera;
  return spread_of(difference) + std::max(0.0, difference.rowwise().mean().norm() - max_bias);
}

// A fault is named when undoing it makes the two agree far better.
std::optional<std::string> name_misfit(const Rates& gyroscope, const Rates& in_camera,
                                       const Matrix3& body_from_camera) {
  const Rates camera = body_from_camera * in_camera;
  const double misfit = misfit_of(gyroscope, camera);
  std::optional<std::string> cause;
  double best = misfit / min_naming_gain;
  const auto is_best = [&](double other) { return other < best && std::exchange(best, other) > 0; };
  // At rest a shaken gyroscope also agrees better when it is scaled down, but the camera then explains none of it.
  const double in_radians = misfit_of(radians_per_degree * gyroscope, camera);
  if (misfit > 1 && is_best(in_radians) && misfit > 10 * spread_of(camera))
    cause = "the gyroscope seems to be in degrees per second, and must be in rad/s";
  if (is_best(misfit_of(gyroscope, body_from_camera.transpose() * in_camera)))
    cause = "the transform between camera and IMU seems to be inverted. It must take the camera's frame to the IMU's";
  for (int pattern = 1; pattern < sign_patterns; ++pattern) {
    if (!is_best(misfit_of(signs_of(pattern).asDiagonal() * gyroscope, camera))) continue;
    cause = fmt::format("it seems that the gyroscope's {} the wrong sign. Check that, and the transform to the camera",
                        name_axes(pattern));
  }
  return cause;
}

}  // namespace

void ImuWatchdog::check_accelerometer(std::span<const ImuStep> steps, const std::optional<SE3>& before_from_now) {
  check_unit(steps);
  accelerometer_signs_.add(steps, before_from_now);
  if (accelerometer_signs_.pattern() != 0) {
    sign_fault_ = {fmt::format("it seems that the accelerometer's {} the wrong sign. At rest it must read 9.81 upwards",
                               name_axes(accelerometer_signs_.pattern())),
                   true};
  } else if (accelerometer_signs_.is_right()) {
    sign_fault_.reset();
  }
}

// Only until it has been right, since later on a free fall is likelier than a change of units.
void ImuWatchdog::check_unit(std::span<const ImuStep> steps) {
  if (acceleration_time_s_ >= accelerometer_check_s) {
    if (!unit_fault_) return;
    acceleration_sum_ = acceleration_time_s_ = 0;
  }
  for (const ImuStep& step : steps) {
    acceleration_sum_ += step.duration_s * step.acceleration.norm();
    acceleration_time_s_ += step.duration_s;
  }
  const double mean = acceleration_sum_ / acceleration_time_s_;
  const bool is_settled = acceleration_time_s_ >= accelerometer_check_s, is_in_g = mean > 0.7 && mean < 1.4;
  if (mean > gravity_m_s2 / 3 && mean < 3 * gravity_m_s2) {
    if (is_settled) unit_fault_.reset();
  } else if (is_in_g || is_settled) {
    unit_fault_ = {
        fmt::format("the accelerometer reads {:.3g} where gravity gives 9.81. {}", mean,
                    is_in_g ? "It seems to be in g, and must be in m/s²" : "It must be in m/s², with gravity"),
        true};
  }
}

void ImuWatchdog::check_gyroscope(const TurnLog& log, const Matrix3& body_from_camera) {
  if (log.spans() < min_spans) return;
  const Rates in_camera = log.camera(log.spans()), gyroscope = log.gyroscope(log.spans());
  const double misfit = misfit_of(gyroscope, body_from_camera * in_camera), spread = spread_of(in_camera);
  wrong_spans_ = misfit > 4 * harmless_misfit + spread / 2 ? wrong_spans_ + 1 : 0;
  if (misfit < harmless_misfit) {
    if (spread < telling_spread) return;
    has_gyroscope_been_right_ = true;
    gyroscope_fault_.reset();
  } else if (std::optional<std::string> cause = name_misfit(gyroscope, in_camera, body_from_camera)) {
    gyroscope_fault_ = {std::move(*cause), !has_gyroscope_been_right_};
  } else if (!gyroscope_fault_ && wrong_spans_ >= spans_to_give_up) {
    gyroscope_fault_ = {
        "the gyroscope does not turn as the camera does. Check the transform between them, and their clocks",
        !has_gyroscope_been_right_};
  }
}

}  // namespace plumbline
