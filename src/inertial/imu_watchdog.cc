#include "inertial/imu_watchdog.h"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <utility>

#include "geometry/so3.h"

namespace plumbline {
namespace {

using Rates = Eigen::Matrix3Xd;

constexpr double span_s = 0.09;
constexpr std::size_t min_spans = 6, max_spans = 30;
constexpr double max_shift_s = 0.3, shift_step_s = 0.005;
constexpr double accelerometer_check_s = 0.5;

// In rad/s: what the camera's own noise and a poor gyroscope's bias can account for.
constexpr double harmless_misfit = 0.04;
constexpr double max_bias = 0.3;

constexpr double radians_per_degree = std::numbers::pi / 180;

double spread_of(const Rates& rates) {
  return std::sqrt((rates.colwise() - rates.rowwise().mean()).squaredNorm() / static_cast<double>(rates.cols()));
}

// A constant difference is the bias, as far as a bias goes.
double misfit_of(const Rates& gyroscope, const Rates& camera) {
  const Rates difference = gyroscope - camera;
  return spread_of(difference) + std::max(0.0, difference.rowwise().mean().norm() - max_bias);
}

}  // namespace

void ImuWatchdog::add(std::span<const ImuStep> steps, const std::optional<SE3>& before_from_now) {
  check_accelerometer(steps);
  check_accelerometer_signs(steps, before_from_now);
  for (const ImuStep& step : steps) {
    const auto [time_s, turn] = totals_.back();
    totals_.push_back({time_s + step.duration_s, turn + step.duration_s * step.angular_velocity.cast<double>()});
  }
  const double now_s = totals_.back().time_s;
  if (before_from_now) {
    open_span_ = {open_span_.start_s, now_s, open_span_.turn + rotation_log(before_from_now->rotation)};
    if (now_s - open_span_.start_s < span_s) return;
    spans_.push_back(open_span_);
  }
  open_span_ = {now_s, now_s, Vector3::Zero()};

  const double oldest_s = now_s - 2 * max_spans * span_s;
  while (!spans_.empty() && (spans_.size() > max_spans || spans_.front().start_s < oldest_s)) spans_.pop_front();
  while (totals_.front().time_s < oldest_s - 2 * max_shift_s) totals_.pop_front();
  if (before_from_now && !fault_) check_gyroscope();
}

void ImuWatchdog::restart() {
  totals_ = {{0, Vector3::Zero()}};
  spans_.clear();
  accelerometer_signs_ = {};
  open_span_ = {0, 0, Vector3::Zero()};
}

// Only at the start, since later on a free fall is likelier than a change of units.
void ImuWatchdog::check_accelerometer(std::span<const ImuStep> steps) {
  if (acceleration_time_s_ >= accelerometer_check_s) return;
  for (const ImuStep& step : steps) {
    acceleration_sum_ += step.duration_s * step.acceleration.norm();
    acceleration_time_s_ += step.duration_s;
  }
  const double mean = acceleration_sum_ / acceleration_time_s_;
  if (mean > gravity_m_s2 / 3 && mean < 3 * gravity_m_s2) return;
  const bool is_in_g = mean > 0.7 && mean < 1.4;
  if (is_in_g || acceleration_time_s_ >= accelerometer_check_s) {
    fault_ = fmt::format("the accelerometer reads {:.3g} where gravity gives 9.81. {}", mean,
                         is_in_g ? "It seems to be in g, and must be in m/s²" : "It must be in m/s², with gravity");
  }
}

void ImuWatchdog::check_accelerometer_signs(std::span<const ImuStep> steps, std::optional<SE3> before_from_now) {
  if (before_from_now) before_from_now = body_from_camera_ * *before_from_now * body_from_camera_.inverse();
  accelerometer_signs_.add(steps, before_from_now);
  if (fault_ || accelerometer_signs_.pattern() == 0) return;
  fault_ = fmt::format("it seems that the accelerometer's {} the wrong sign. At rest it must read 9.81 upwards",
                       name_axes(accelerometer_signs_.pattern()));
}

Rates ImuWatchdog::gyroscope_rates(std::size_t spans, double shift_s) const {
  const auto total_at = [&](double time_s) -> Vector3 {
    const auto after = std::ranges::lower_bound(totals_.begin() + 1, totals_.end() - 1, time_s, {}, &Total::time_s);
    const Total& before = after[-1];
    return before.turn + (time_s - before.time_s) / (after->time_s - before.time_s) * (after->turn - before.turn);
  };
  Rates rates(3, spans);
  for (int i = 0; i < rates.cols(); ++i) {
    const auto& [start_s, end_s, turn] = spans_[i];
    rates.col(i) = (total_at(end_s + shift_s) - total_at(start_s + shift_s)) / (end_s - start_s);
  }
  return rates;
}

// A fault is named when undoing it makes the two agree far better. The newest spans wait until they can be shifted.
void ImuWatchdog::check_gyroscope() {
  const std::size_t count =
      std::ranges::upper_bound(spans_, totals_.back().time_s - max_shift_s, {}, &Span::end_s) - spans_.begin();
  if (count < min_spans) return;
  Rates in_camera(3, count);
  for (int i = 0; i < in_camera.cols(); ++i) in_camera.col(i) = spans_[i].turn / (spans_[i].end_s - spans_[i].start_s);
  const Rates camera = body_from_camera_.rotation * in_camera, gyroscope = gyroscope_rates(count, 0);
  const double misfit = misfit_of(gyroscope, camera);
  if (misfit < harmless_misfit) return;

  double best = misfit / 3;
  const auto is_best = [&](double other) { return other < best && std::exchange(best, other) > 0; };
  // At rest a shaken gyroscope also agrees better when it is scaled down, but the camera then explains none of it.
  const double in_radians = misfit_of(radians_per_degree * gyroscope, camera);
  if (misfit > 1 && is_best(in_radians) && misfit > 10 * spread_of(camera))
    fault_ = "the gyroscope seems to be in degrees per second, and must be in rad/s";
  if (is_best(misfit_of(gyroscope, body_from_camera_.rotation.transpose() * in_camera)))
    fault_ = "the transform between camera and IMU seems to be inverted. It must take the camera's frame to the IMU's";
  for (int pattern = 1; pattern < sign_patterns; ++pattern) {
    if (!is_best(misfit_of(signs_of(pattern).asDiagonal() * gyroscope, camera))) continue;
    fault_ = fmt::format("it seems that the gyroscope's {} the wrong sign. Check that, and the transform to the camera",
                         name_axes(pattern));
  }
  for (int step = -static_cast<int>(max_shift_s / shift_step_s); step * shift_step_s <= max_shift_s; ++step) {
    if (is_best(misfit_of(gyroscope_rates(count, step * shift_step_s), camera))) {
      fault_ = fmt::format("the IMU's clock seems to differ from the camera's. Add {:.3f} s to the time offset",
                           step * shift_step_s);
    }
  }
  if (!fault_ && misfit > 4 * harmless_misfit + spread_of(camera) / 2) {
    fault_ = "the gyroscope does not turn as the camera does. Check the transform between them, and their clocks";
  }
}

}  // namespace plumbline
