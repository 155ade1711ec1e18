#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "io/warnings.h"
#include "plumbline/rig.h"

namespace plumbline {

enum class Sensor { rgbd, stereo, mono };

// What is known of the images, for files that hold several cameras or leave something open.
struct ImageHints {
  std::optional<Sensor> sensor;
  int width = 0;  // Zero if unknown.
  int height = 0;
  bool is_colour = false;
  bool is_rectified = false;
  int second_width = 0;  // Of the depth or right images.
  int second_height = 0;
};

// What a recording and its calibration files say of the sensor. Any part may be missing.
struct Calibration {
  std::string origin;  // For messages.

  std::optional<Camera> camera;  // Its size is zero if unknown.
  std::optional<Camera> right;
  std::optional<Pose> left_from_right;
  double readout_s = 0;
  bool is_mono = false;  // A file says that there is no depth.

  std::optional<double> depth_units_per_m;
  std::optional<Camera> depth;  // Only where depth is not registered to colour.
  Pose camera_from_depth;

  Imu imu;  // All but its mounting.
  std::optional<Pose> body_from_camera;
  std::optional<Base> base;

  std::vector<std::string> topics;  // Of the cameras, in their order, and of the IMU.
  std::vector<std::string> doubts;  // Values that contradict each other, or were put right.

  // Adds or replaces what these files say. Their formats are told apart by content.
  void read(const std::vector<std::filesystem::path>& files, const ImageHints& images);

  void set_missing_sizes(int width, int height);

  // What it describes, where no recording says.
  [[nodiscard]] Sensor sensor() const;

  // Throws an Error that names the part that is missing or impossible.
  [[nodiscard]] Rig rig(Sensor sensor) const;
};

// As Rig::load, for showing what the files hold: it names what is doubtful, and guesses a size that they lack.
Rig inspect_calibration(const std::vector<std::filesystem::path>& files, bool is_mono, Warnings& warnings);

// Writes a calib.yaml that Rig::load reads back exactly. One with a frame rate belongs to a recording.
void write_calibration(const std::filesystem::path& file, const Rig& rig, std::optional<double> fps);

// Whether Rig::save has written this file, so that it is nobody's own work.
bool is_saved_rig(const std::filesystem::path& file);

// Writes EuRoC's sensor.yaml for one camera.
void write_sensor_yaml(const std::filesystem::path& file, const Camera& camera, const Pose& body_from_camera,
                       double fps);

// For images that come without a calibration: the lens of a typical phone or webcam, as a start for estimating it.
Camera guess_camera(int width, int height);

// The same camera after its images were resized. Empty unless both sides were scaled alike.
std::optional<Camera> scale_camera(const Camera& camera, int width, int height);

}  // namespace plumbline
