#include "recordings/calibration.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "base/text.h"
#include "io/atomic_file.h"
#include "recordings/calibration/plausibility.h"
#include "recordings/calibration/readers.h"
#include "recordings/imu_calibration.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

// Files of one format are read together, as each may hold only a part: one camera of two, or a corrected key.
struct CalibrationFormat {
  bool (*recognises)(const Section& file);
  void (*read)(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration);
};

constexpr auto calibration_formats = std::to_array<CalibrationFormat>({
    {is_settings_file, read_settings_files},
    {is_camchain, read_camchains},
    {is_vins_file, read_vins_files},
    {is_opencv_stereo_file, read_opencv_stereo_files},
    {is_camera_info_file, read_camera_info_files},
    {is_sensor_yaml, read_sensor_yamls},
    {is_kitti_calibration, read_kitti_calibrations},
    {is_open3d_intrinsics, read_open3d_intrinsics},
    {is_bare_matrix, read_bare_matrices},
    {is_zed_configuration, read_zed_configurations},
});

bool describes_imu(const Section& file) {
  return file.has("gyroscope_noise_density") || file.has("imu0.gyroscope_noise_density") || file.has("T_BS");
}

const CalibrationFormat* format_of(const Section& file) {
  const auto recognises = [&](const CalibrationFormat& format) { return format.recognises(file); };
  const auto* const format = std::ranges::find_if(calibration_formats, recognises);
  if (format != calibration_formats.end()) return format;
  if (describes_imu(file)) return nullptr;
  refuse_look_alike(file.file());
  throw Error(fmt::format(
      "{} is no calibration that plumbline knows. Expected settings with keys such as Camera1.fx, a file of Kalibr, "
      "VINS, OpenCV, ROS, EuRoC, KITTI or Open3D, a ZED's .conf, or a camera matrix",
      file.file()));
}

}  // namespace

void Calibration::read(const std::vector<std::filesystem::path>& files, const ImageHints& images) {
  std::vector<Section> sections;
  std::vector<const CalibrationFormat*> formats;
  for (const std::filesystem::path& file : files) {
    origin += (origin.empty() ? "" : " and ") + file.string();
    formats.push_back(format_of(sections.emplace_back(read_calibration_file(file))));
  }
  // Each format has its turn at the last of its files, so that the later of two counts.
  for (auto last = formats.begin(); last != formats.end(); ++last) {
    if (*last == nullptr || std::find(last + 1, formats.end(), *last) != formats.end()) continue;
    std::vector<Section> alike;
    for (std::size_t i = 0; i < formats.size(); ++i) {
      if (formats[i] == *last) alike.push_back(sections[i]);
    }
    (*last)->read(alike, images, *this);
  }
  read_imu_calibration(sections, *this);
  set_missing_sizes(images.width, images.height);
}

void Calibration::set_missing_sizes(int width, int height) {
  for (std::optional<Camera>* one : {&camera, &right}) {
    if (!*one || (*one)->width != 0) continue;
    (*one)->width = width;
    (*one)->height = height;
  }
}

Rig Calibration::rig(Sensor sensor) const {
  if (!camera) {
    throw Error(fmt::format("{} describes no camera. Give the camera's calibration too (--calib repeats)", origin));
  }
  if (camera->width == 0) {
    throw Error(
        fmt::format("{} holds no image size. Give it together with its recording, or add a file with Camera.width and "
                    "Camera.height",
                    origin));
  }
  Rig rig{.camera = *camera};
  if (sensor == Sensor::stereo) {
    if (!right || !left_from_right) {
      throw Error(fmt::format(
          "{} is no stereo calibration: it lacks {}. Give a calibration of both cameras (--calib FILE, which repeats)",
          origin, right ? "the transform between the cameras" : "the right camera"));
    }
    rig.right = RightCamera{*right, *left_from_right};
  } else if (camera->lens == LensModel::fisheye) {
    throw Error(fmt::format(
        "{}: a fisheye lens (KannalaBrandt8, equidistant) is not supported for an RGB-D camera, only for a stereo rig",
        origin));
  } else if (depth_units_per_m) {
    rig.depth_units_per_m = *depth_units_per_m;
  }
  if (body_from_camera) {
    rig.imu = imu;
    rig.imu->body_from_camera = *body_from_camera;
  }
  try {
    rig.validate();
  } catch (const Error& error) {
    throw Error(origin + ": " + error.what());
  }
  return rig;
}

Rig Rig::load(const std::vector<std::filesystem::path>& files) {
  if (files.empty()) throw Error("no calibration file was given");
  Calibration calibration;
  calibration.read(files, {});
  return calibration.rig(calibration.right ? Sensor::stereo : Sensor::rgbd);
}

Rig inspect_calibration(const std::vector<std::filesystem::path>& files, Warnings& warnings) {
  Calibration calibration;
  calibration.read(files, {});
  if (calibration.camera && calibration.camera->width == 0) {
    const auto [width, height] = size_around_centre(*calibration.camera);
    warnings.add(fmt::format("{} holds no image size, so a recording's will be taken. {}x{} is shown in its place",
                             calibration.origin, width, height));
    calibration.set_missing_sizes(width, height);
  }
  const bool is_lone_fisheye =
      calibration.camera && calibration.camera->lens == LensModel::fisheye && !calibration.right;
  if (is_lone_fisheye) {
    warnings.add(calibration.origin + " has one fisheye, which can only be part of a stereo rig. Add the other camera");
    calibration.camera->lens = LensModel::radial_tangential;  // All else is checked as for any one camera.
  }
  Rig rig = calibration.rig(calibration.right ? Sensor::stereo : Sensor::rgbd);
  if (is_lone_fisheye) rig.camera.lens = LensModel::fisheye;
  name_doubts(calibration, rig, warnings);
  return rig;
}

void write_calibration(const std::filesystem::path& file, const Rig& rig, double fps) {
  const Camera& camera = rig.camera;
  std::string text = "%YAML:1.0\nFile.version: \"1.0\"\nCamera.type: \"PinHole\"\n";
  const auto add = [&](std::initializer_list<const char*> names, std::span<const double> values) {
    for (std::size_t i = 0; i < values.size(); ++i)
      text += fmt::format("Camera1.{}: {:#}\n", names.begin()[i], values[i]);
  };
  add({"fx", "fy", "cx", "cy"}, std::array{camera.fx, camera.fy, camera.cx, camera.cy});
  add({"k1", "k2", "p1", "p2", "k3"}, camera.distortion);
  if (camera.lens == LensModel::rational) add({"k4", "k5", "k6"}, camera.denominator);
  text += fmt::format("Camera.width: {}\nCamera.height: {}\nCamera.fps: {}\nRGBD.DepthMapFactor: {:#}\n", camera.width,
                      camera.height, fps, rig.depth_units_per_m);
  if (rig.imu) text += imu_settings_yaml(*rig.imu);
  write_file(file, text);
}

void write_sensor_yaml(const std::filesystem::path& file, const Camera& camera, const Pose& body_from_camera,
                       double fps) {
  constexpr std::array models = {"radial-tangential", "equidistant", "rational_polynomial"};
  std::vector coefficients(camera.distortion.begin(), camera.distortion.end());
  if (camera.lens == LensModel::rational) {
    coefficients.insert(coefficients.end(), camera.denominator.begin(), camera.denominator.end());
  } else if (coefficients.back() == 0) {
    coefficients.pop_back();
  }
  write_file(
      file,
      fmt::format(
          "sensor_type: camera\nT_BS:{}\nrate_hz: {}\n"
          "resolution: [{}, {}]\ncamera_model: pinhole\nintrinsics: [{:#}, {:#}, {:#}, {:#}]\ndistortion_model: {}\n"
          "distortion_coefficients: [{:#}]\n",
          transform_to_yaml(body_from_camera), fps, camera.width, camera.height, camera.fx, camera.fy, camera.cx,
          camera.cy, models.at(static_cast<std::size_t>(camera.lens)), fmt::join(coefficients, ", ")));
}

std::optional<Camera> scale_camera(const Camera& camera, int width, int height) {
  const double scale_x = static_cast<double>(width) / camera.width;
  const double scale_y = static_cast<double>(height) / camera.height;
  if (std::abs(scale_x * camera.height - height) > 1) return std::nullopt;  // One pixel of rounding.
  // Resizing keeps the image's corner in place, which is half a pixel from the centre of pixel (0, 0).
  return Camera{.width = width,
                .height = height,
                .fx = camera.fx * scale_x,
                .fy = camera.fy * scale_y,
                .cx = (camera.cx + 0.5) * scale_x - 0.5,
                .cy = (camera.cy + 0.5) * scale_y - 0.5,
                .distortion = camera.distortion,
                .lens = camera.lens,
                .denominator = camera.denominator};
}

}  // namespace plumbline
