// What reads or writes files is in recordings/.
#include "plumbline/rig.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>
#include <string_view>

#include "plumbline/error.h"

namespace plumbline {
namespace {

void require_within(std::string_view name, double value, double min, double max, std::string_view unit) {
  if (value >= min && value <= max) return;
  throw Error(fmt::format("the calibration's {} is {}; expected {:g} to {:g}{}", name, value, min, max, unit));
}

// Returns its length, which rounding in a file may have left a little off 1.
double require_unit_quaternion(const Pose& pose, std::string_view whose) {
  const auto [qx, qy, qz, qw] = pose.rotation_xyzw;
  const double length = std::hypot(std::hypot(qx, qy), qz, qw);
  require_within(fmt::format("quaternion {}, by its length,", whose), length, 0.98, 1.02, "");
  return length;
}

void validate_camera(const Camera& camera, const std::string& whose) {
  require_within(whose + "width", camera.width, 16, 16384, " pixels");
  require_within(whose + "height", camera.height, 16, 16384, " pixels");

  // Fields of view from 0.6 to 170 degrees. Focal lengths in millimetres or in image widths fall outside.
  const double size_px = std::max(camera.width, camera.height);
  require_within(whose + "fx", camera.fx, 0.04 * size_px, 100 * size_px, " pixels");
  require_within(whose + "fy, without its sign,", std::abs(camera.fy), 0.04 * size_px, 100 * size_px, " pixels");
  require_within(whose + "cx", camera.cx, -camera.width, 2 * camera.width, " pixels");
  require_within(whose + "cy", camera.cy, -camera.height, 2 * camera.height, " pixels");

  const bool is_fisheye = camera.lens == LensModel::fisheye;
  const std::array names = {"k1", "k2", is_fisheye ? "k3" : "p1", is_fisheye ? "k4" : "p2",
                            is_fisheye ? "fifth fisheye coefficient" : "k3"};
  for (std::size_t i = 0; i < names.size(); ++i) {
    const double limit = is_fisheye && i == 4 ? 0 : 1e4;
    require_within(whose + names[i], camera.distortion[i], 0 - limit, limit, "");
  }
  const bool is_rational = camera.lens == LensModel::rational;
  for (std::size_t i = 0; i < camera.denominator.size(); ++i) {
    const double limit = is_rational ? 1e4 : 0;
    require_within(fmt::format("{}k{}", whose, 4 + i), camera.denominator[i], 0 - limit, limit,
                   is_rational ? "" : ", unless the lens is rational");
  }
}

void validate_mounting(const Pose& left_from_right) {
  constexpr double min_baseline_m = 0.005, max_baseline_m = 5;
  const auto [x, y, z] = left_from_right.translation;
  const double baseline_m = std::hypot(x, y, z);
  if (baseline_m > max_baseline_m && baseline_m <= 1000 * max_baseline_m) {
    throw Error(
        fmt::format("the calibration's baseline is {:g} m, which looks like millimetres; give the translation "
                    "between the cameras in metres",
                    baseline_m));
  }
  require_within("baseline", baseline_m, min_baseline_m, max_baseline_m, " m between the two cameras");

  const double length = require_unit_quaternion(left_from_right, "between the cameras");
  const double qx = left_from_right.rotation_xyzw[0], qy = left_from_right.rotation_xyzw[1];
  constexpr double degrees = 180 / std::numbers::pi;
  require_within("angle between the two optical axes", 2 * std::asin(std::hypot(qx, qy) / length) * degrees, 0, 45,
                 " degrees");
  require_within("angle between the baseline and the left image plane",
                 std::atan2(std::abs(z), std::hypot(x, y)) * degrees, 0, 45, " degrees, as for cameras side by side");
}

void validate_imu(const Imu& imu) {
  const auto [x, y, z] = imu.body_from_camera.translation;
  require_within("distance from the IMU to the camera", std::hypot(x, y, z), 0, 5, " m");
  require_unit_quaternion(imu.body_from_camera, "of the IMU");
  require_within("time offset of the IMU", imu.time_offset_s, -4e9, 4e9, " s");
  require_within("gyroscope noise density", imu.gyroscope_noise_density, 1e-9, 100, " rad/s/√Hz");
  require_within("gyroscope random walk", imu.gyroscope_random_walk, 1e-12, 100, " rad/s²/√Hz");
  require_within("accelerometer noise density", imu.accelerometer_noise_density, 1e-8, 10, " m/s²/√Hz");
  require_within("accelerometer random walk", imu.accelerometer_random_walk, 1e-12, 10, " m/s³/√Hz");
}

void validate_base(const Base& base) {
  const auto [x, y, z] = base.base_from_camera.translation;
  require_within("distance from the base to the camera", std::hypot(x, y, z), 0, 20, " m");
  require_unit_quaternion(base.base_from_camera, "of the base");
}

void validate_mask(const Mask& mask, const Camera& camera, std::string_view name) {
  if (mask.pixels.empty()) return;
  if (mask.width != camera.width || mask.height != camera.height) {
    throw Error(fmt::format("the {} is {}x{}, but its camera's images are {}x{}. Draw it on one of those", name,
                            mask.width, mask.height, camera.width, camera.height));
  }
  if (std::ssize(mask.pixels) != std::ptrdiff_t{mask.width} * mask.height)
    throw Error(fmt::format("the {} is {}x{}, but has {} pixels", name, mask.width, mask.height, mask.pixels.size()));
  if (std::ranges::max(mask.pixels) == 0)
    throw Error(fmt::format("the {} hides the whole image. Only what is to be ignored should be black", name));
}

}  // namespace

void Rig::validate() const {
  validate_camera(camera, "");
  require_within("depth factor", depth_units_per_m, 1, 1e6, " units per metre (1000 for depth in millimetres)");
  if (imu) validate_imu(*imu);
  if (base) validate_base(*base);
  require_within("readout time", readout_s, -0.2, 0.2, " s");
  validate_mask(mask, camera, "mask");
  if (is_mono && right) throw Error("a rig that is_mono has one camera. Remove its right one");
  if (is_lens_guessed && (!is_mono || camera.lens != LensModel::radial_tangential))
    throw Error("only a single camera's radial-tangential lens can be estimated. Calibrate this one");
  if (!right && !right_mask.pixels.empty()) throw Error("a second mask is for a right camera, which this rig lacks");
  if (!right) return;
  validate_mask(right_mask, right->camera, "right mask");
  validate_camera(right->camera, "right camera's ");
  validate_mounting(right->left_from_right);
}

}  // namespace plumbline
