#include "recordings/calibration/plausibility.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace plumbline {
namespace {

// As shares of the image. Sensors are mounted to within a few hundredths.
constexpr double max_centre_offset = 0.15;
constexpr double max_focal_ratio = 1.25;

// A hundred times those of a cheap sensor.
constexpr double max_gyroscope_noise = 0.05;
constexpr double max_accelerometer_noise = 1;

void name_camera_doubts(const Camera& camera, const std::string& subject, Warnings& warnings) {
  if (!is_centred(camera, camera.width, camera.height)) {
    const auto [width, height] = size_around_centre(camera);
    warnings.add(fmt::format(
        "{} principal point ({:.0f}, {:.0f}) belongs to an image size of about {}x{}, not {}x{}. Unless the images are "
        "cropped, use the calibration of this camera mode",
        subject, camera.cx, camera.cy, width, height, camera.width, camera.height));
  }
  if (const double ratio = std::abs(camera.fx / camera.fy); std::max(ratio, 1 / ratio) > max_focal_ratio) {
    warnings.add(fmt::format("{} fx is {:g} and its fy {:g}. Unless the images are stretched, one of them is wrong",
                             subject, camera.fx, camera.fy));
  }
}

}  // namespace

bool is_centred(const Camera& camera, int width, int height) {
  const double x = camera.cx / width - 0.5, y = camera.cy / height - 0.5;
  const bool is_scaled = x * y > 0 && std::min(std::abs(x), std::abs(y)) > max_centre_offset;
  return !is_scaled && std::max(std::abs(x), std::abs(y)) < 0.5;
}

std::array<int, 2> size_around_centre(const Camera& camera) {
  const auto around = [](double centre) { return static_cast<int>(std::lround(std::clamp(2 * centre + 1, 1.0, 1e6))); };
  return {around(camera.cx), around(camera.cy)};
}

void name_doubts(const Calibration& calibration, const Rig& rig, Warnings& warnings) {
  for (const std::string& doubt : calibration.doubts) warnings.add(doubt);
  name_camera_doubts(rig.camera, "the calibration's", warnings);
  if (rig.right) name_camera_doubts(rig.right->camera, "the right camera's", warnings);
  if (!rig.imu) return;
  const auto name_noise = [&](const char* sensor, double density, double most, const char* unit) {
    if (density <= most) return;
    warnings.add(fmt::format(
        "the {}'s noise density is {:g} {}, far more than any sensor has, so it hardly counts. Check the unit, and "
        "that this is not the deviation of single samples",
        sensor, density, unit));
  };
  name_noise("gyroscope", rig.imu->gyroscope_noise_density, max_gyroscope_noise, "rad/s/√Hz");
  name_noise("accelerometer", rig.imu->accelerometer_noise_density, max_accelerometer_noise, "m/s²/√Hz");
}

}  // namespace plumbline
