#include "system/miscalibration.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace plumbline {
namespace {

constexpr double telling_sigmas = 4;
constexpr double telling_offset_s = 0.005, telling_imu_turn_rad = 0.015, telling_right_turn_rad = 0.002;
constexpr std::string_view advice =
    "Give the next run the calibration that this one has found (--calib calibration.yaml)";

// Zero unless some part of it is clear.
double clear_angle_deg(const std::optional<std::array<Measured, 3>>& turn, double least_rad) {
  double squares = 0;
  for (const auto& [value, sigma] : turn.value_or(std::array<Measured, 3>{}))
    squares += std::abs(value) > telling_sigmas * sigma ? value * value : 0;
  return std::sqrt(squares) > least_rad ? std::sqrt(squares) * 180 / std::numbers::pi : 0;
}

}  // namespace

std::vector<std::string> name_miscalibrations(const FoundCalibration& found, double given_imu_offset_s) {
  std::vector<std::string> warnings;
  if (const auto& offset = found.imu_time_offset_s;
      offset &&
      std::abs(offset->value - given_imu_offset_s) > std::max(telling_offset_s, telling_sigmas * offset->sigma)) {
    warnings.push_back(
        fmt::format("the IMU's clock differs from the camera's: the time offset is {:.4f} s, not {:g}. {}",
                    offset->value, given_imu_offset_s, advice));
  }
  if (const double angle_deg = clear_angle_deg(found.imu_turn_rad, telling_imu_turn_rad); angle_deg > 0)
    warnings.push_back(fmt::format("the IMU's mounting is {:.1f}° off its calibration. {}", angle_deg, advice));
  if (const double angle_deg = clear_angle_deg(found.right_turn_rad, telling_right_turn_rad); angle_deg > 0)
    warnings.push_back(
        fmt::format("the right camera has turned by {:.2f}° since it was calibrated. {}", angle_deg, advice));
  return warnings;
}

}  // namespace plumbline
