#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <vector>

#include "plumbline/results.h"

namespace plumbline {

/// How a lens bends rays, and with that the meaning of Camera::distortion. All are as OpenCV defines them.
enum class LensModel {
  radial_tangential,  ///< A pinhole with k1, k2, p1, p2, k3.
  fisheye,            ///< Kannala-Brandt, also called equidistant, with k1, k2, k3, k4 and a zero.
  rational,           ///< As radial_tangential, whose radial factor is divided by that of Camera::denominator.
};

/// The intrinsics of a camera. The centre of the top left pixel is (0, 0).
struct Camera {
  int width = 0;
  int height = 0;
  double fx = 0;
  double fy = 0;  ///< May be negative, as in ICL-NUIM.
  double cx = 0;
  double cy = 0;
  std::array<double, 5> distortion{};
  LensModel lens = LensModel::radial_tangential;
  std::array<double, 3> denominator{};  ///< k4, k5 and k6 of a rational lens. Zero for the others.

  bool operator==(const Camera&) const = default;
};

/// The second camera of a stereo rig. The two need not be rectified.
struct RightCamera {
  Camera camera;
  Pose left_from_right;  ///< Its translation is where the right camera sits: about (baseline, 0, 0).
};

/// An IMU that is fixed to the camera. Its axes are the *body's*. The noise is given as Kalibr gives it, and the
/// defaults are those of a consumer's sensor.
struct Imu {
  Pose body_from_camera;
  double time_offset_s = 0;                   ///< An image with the stamp t was taken at t + this on the IMU's clock.
  double gyroscope_noise_density = 2e-4;      ///< In rad/s/√Hz.
  double gyroscope_random_walk = 2e-5;        ///< In rad/s²/√Hz.
  double accelerometer_noise_density = 2e-3;  ///< In m/s²/√Hz.
  double accelerometer_random_walk = 3e-3;    ///< In m/s³/√Hz.
};

/// The wheeled robot that carries the camera. Its x axis points forward and its z axis up, from a point on the floor.
struct Base {
  Pose base_from_camera;
};

/// The pixels of a camera that count, row by row. Those that are zero are ignored. An empty mask ignores nothing.
struct Mask {
  int width = 0;
  int height = 0;
  std::vector<std::uint8_t> pixels;

  /// Reads an image file, whose black pixels are ignored.
  static Mask load(const std::filesystem::path& file);
};

/// The calibration of a sensor: a stereo rig if it has a right camera, a single camera if it is_mono, or else RGB-D.
struct Rig {
  Camera camera;                    ///< The colour or left camera. Every reported pose is this camera's.
  double depth_units_per_m = 1000;  ///< The value of one metre in a 16-bit depth image.
  std::optional<RightCamera> right;
  std::optional<Imu> imu;
  double readout_s = 0;  ///< From a rolling shutter's top row to its bottom one, as far as it is known.
  Mask mask;             ///< Hides the robot's own body, say, from tracking and from every map.
  Mask right_mask;
  std::optional<Base> base;
  bool is_mono = false;          ///< One camera and no depth. A frame's other images are ignored.
  bool is_lens_guessed = false;  ///< That camera has no calibration: its focal length and k1 are to be estimated.

  /// Reads calibration files. Where two give the same value, the later one counts.
  static Rig load(const std::vector<std::filesystem::path>& files);

  /// Writes a file that load() reads. It does not hold the masks.
  void save(const std::filesystem::path& file) const;

  /// The same rig with what a run has found out about it.
  [[nodiscard]] Rig corrected(const FoundCalibration& found) const;

  /// Throws an Error that names the first value that no real sensor can have.
  void validate() const;
};

}  // namespace plumbline
