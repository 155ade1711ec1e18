#include "inertial/accelerometer_signs.h"

#include <algorithm>
#include <array>
#include <utility>

#include "geometry/so3.h"

namespace plumbline {
namespace {

// Long enough for the noise of the camera's positions to matter little, and short enough to follow a hand.
constexpr double acceleration_span_s = 0.24;
constexpr std::size_t min_accelerations = 5, max_accelerations = 16;

constexpr double harmless_acceleration_misfit = 0.25;  // In m/s².
constexpr double min_sign_gain = 3;

// An axis that feels no change fits with either sign, and all three are the usual case.
constexpr int all_axes = sign_patterns - 1;
constexpr double all_axes_favour = 1.5;

}  // namespace

Vector3 signs_of(int pattern) {
  const auto sign = [&](int axis) { return (pattern >> axis & 1) == 0 ? 1.0 : -1.0; };
  return {sign(0), sign(1), sign(2)};
}

std::string name_axes(int pattern) {
  constexpr std::array names = {"axes have",  "x axis has",        "y axis has",        "x and y axes have",
                                "z axis has", "x and z axes have", "y and z axes have", "three axes have"};
  return names.at(pattern);
}

void AccelerometerSigns::add(std::span<const ImuStep> steps, const std::optional<SE3>& before_from_now) {
  if (!before_from_now) {
    for (const ImuStep& step : steps)
      fixed_from_body_ *= rotation_exp(step.duration_s * step.angular_velocity.cast<double>());
    open_span_ = {};
    last_span_.reset();
    return;
  }
  const Vector3 turn = rotation_log(before_from_now->rotation);
  const double duration_s = duration_of(steps);
  double elapsed_s = 0;
  for (const ImuStep& step : steps) {
    const double step_s = step.duration_s;
    const Matrix3 fixed_from_step = fixed_from_body_ * rotation_exp((elapsed_s + step_s / 2) / duration_s * turn);
    const Matrix3 gain = step_s * fixed_from_step * step.acceleration.cast<double>().asDiagonal();
    open_span_.shift += step_s * (open_span_.velocity + gain / 2);
    open_span_.velocity += gain;
    elapsed_s += step_s;
  }
  open_span_.duration_s += duration_s;
  open_span_.seen_shift += fixed_from_body_ * before_from_now->translation;
  fixed_from_body_ = SE3{fixed_from_body_ * before_from_now->rotation}.normalized().rotation;
  if (open_span_.duration_s < acceleration_span_s) return;

  // The velocity at the start drops out of the difference between the mean velocities of two spans.
  const Span now = std::exchange(open_span_, {});
  const std::optional<Span> before = std::exchange(last_span_, now);
  if (!before) return;
  const double apart_s = (before->duration_s + now.duration_s) / 2;
  accelerations_.push_back(
      {(now.seen_shift / now.duration_s - before->seen_shift / before->duration_s) / apart_s,
       (before->velocity - before->shift / before->duration_s + now.shift / now.duration_s) / apart_s});
  if (accelerations_.size() > max_accelerations) accelerations_.pop_front();
  if (accelerations_.size() >= min_accelerations) judge();
}

// What is left of each acceleration has to be gravity, and so the same for all.
void AccelerometerSigns::judge() {
  std::array<double, sign_patterns> misfits{};
  for (int pattern = 0; pattern < sign_patterns; ++pattern) {
    Vector3 sum = Vector3::Zero();
    double squares = 0;
    for (const auto& [seen, felt] : accelerations_) {
      const Vector3 left = seen - felt * signs_of(pattern);
      sum += left;
      squares += left.squaredNorm();
    }
    const auto count = static_cast<double>(accelerations_.size());
    misfits[pattern] = std::sqrt(std::max(0.0, squares / count - (sum / count).squaredNorm()));
  }
  const int best = static_cast<int>(std::ranges::min_element(misfits) - misfits.begin());
  is_right_ =
      misfits[pattern_ == 0 ? all_axes : pattern_] > std::max(harmless_acceleration_misfit, min_sign_gain * misfits[0]);
  if (is_right_) pattern_ = 0;
  if (misfits[0] > harmless_acceleration_misfit && misfits[0] > min_sign_gain * misfits[best])
    pattern_ = misfits[all_axes] < all_axes_favour * misfits[best] ? all_axes : best;
}

}  // namespace plumbline
