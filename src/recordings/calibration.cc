#include "recordings/calibration.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <span>

#include "geometry/so3.h"
#include "io/atomic_file.h"
#include "plumbline/error.h"
#include "recordings/calibration/plausibility.h"
#include "recordings/calibration/readers.h"
#include "recordings/imu_calibration.h"
#include "recordings/odometry_log.h"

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

constexpr std::string_view saved_rig_mark = "# Saved by plumbline. A later run may replace this file.\n";

std::string camera_settings_yaml(std::string_view group, const Camera& camera) {
  std::string text;
  const auto add = [&](std::initializer_list<const char*> names, std::span<const double> values) {
    for (std::size_t i = 0; const char* name : names) text += fmt::format("{}.{}: {:#}\n", group, name, values[i++]);
  };
  add({"fx", "fy", "cx", "cy"}, std::array{camera.fx, camera.fy, camera.cx, camera.cy});
  if (camera.lens == LensModel::fisheye) {
    add({"k1", "k2", "k3", "k4"}, camera.distortion);
  } else {
    add({"k1", "k2", "p1", "p2", "k3"}, camera.distortion);
  }
  if (camera.lens == LensModel::rational) add({"k4", "k5", "k6"}, camera.denominator);
  return text;
}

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
  for (const Section& file : sections) {
    if (file.has("Base.T_b_c1")) base = Base{to_pose(file.transform("Base.T_b_c1"))};
  }
  set_missing_sizes(images.width, images.height);
}

void Calibration::set_missing_sizes(int width, int height) {
  for (std::optional<Camera>* one : {&camera, &right}) {
    if (!*one || (*one)->width != 0) continue;
    (*one)->width = width;
    (*one)->height = height;
  }
}

Sensor Calibration::sensor() const {
  if (right) return Sensor::stereo;
  return is_mono || (camera && camera->lens == LensModel::fisheye) ? Sensor::mono : Sensor::rgbd;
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
  Rig rig{.camera = *camera, .readout_s = readout_s};
  if (sensor == Sensor::stereo) {
    if (!right || !left_from_right) {
      throw Error(fmt::format(
          "{} is no stereo calibration: it lacks {}. Give a calibration of both cameras (--calib FILE, which repeats)",
          origin, right ? "the transform between the cameras" : "the right camera"));
    }
    rig.right = RightCamera{*right, *left_from_right};
  } else if (sensor == Sensor::mono) {
    rig.is_mono = true;
  } else if (camera->lens == LensModel::fisheye) {
    throw Error(fmt::format(
        "{}: a fisheye lens (KannalaBrandt8, equidistant) is not supported for an RGB-D camera, only for a stereo rig "
        "or a single camera",
        origin));
  } else if (depth_units_per_m) {
    rig.depth_units_per_m = *depth_units_per_m;
  }
  rig.base = base;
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
  return calibration.rig(calibration.sensor());
}

Rig inspect_calibration(const std::vector<std::filesystem::path>& files, bool is_mono, Warnings& warnings) {
  Calibration calibration;
  calibration.read(files, {.sensor = is_mono ? std::optional(Sensor::mono) : std::nullopt});
  if (calibration.camera && calibration.camera->width == 0) {
    const auto [width, height] = size_around_centre(*calibration.camera);
    warnings.add(fmt::format("{} holds no image size, so a recording's will be taken. {}x{} is shown in its place",
                             calibration.origin, width, height));
    calibration.set_missing_sizes(width, height);
  }
  Rig rig = calibration.rig(is_mono ? Sensor::mono : calibration.sensor());
  name_doubts(calibration, rig, warnings);
  return rig;
}

void write_calibration(const std::filesystem::path& file, const Rig& rig, std::optional<double> fps) {
  const Camera& camera = rig.camera;
  const bool is_fisheye = camera.lens == LensModel::fisheye;
  std::string text = fmt::format("%YAML:1.0\n{}File.version: \"1.0\"\nCamera.type: \"{}\"\n", fps ? "" : saved_rig_mark,
                                 is_fisheye ? "KannalaBrandt8" : "PinHole");
  text += camera_settings_yaml("Camera1", camera);
  text += fmt::format("Camera.width: {}\nCamera.height: {}\n", camera.width, camera.height);
  if (fps) text += fmt::format("Camera.fps: {}\n", *fps);
  if (!fps) text += fmt::format("Camera.readout: {:#}\n", rig.readout_s);
  if (rig.right) {
    const Camera& right = rig.right->camera;
    text += camera_settings_yaml("Camera2", right);
    if (right.width != camera.width || right.height != camera.height)
      text += fmt::format("Camera2.width: {}\nCamera2.height: {}\n", right.width, right.height);
    if ((right.lens == LensModel::fisheye) != is_fisheye)
      text += fmt::format("Camera2.type: \"{}\"\n", is_fisheye ? "PinHole" : "KannalaBrandt8");
    text += fmt::format("Stereo.T_c1_c2:{}\n", transform_to_yaml(rig.right->left_from_right));
  } else if (rig.is_mono) {
    text += "Camera.setup: \"monocular\"\n";
  } else {
    text += fmt::format("RGBD.DepthMapFactor: {:#}\n", rig.depth_units_per_m);
  }
  if (rig.imu) text += imu_settings_yaml(*rig.imu);
  if (rig.base) text += base_settings_yaml(*rig.base);
  write_file(file, text);
}

void Rig::save(const std::filesystem::path& file) const { write_calibration(file, *this, std::nullopt); }

bool is_saved_rig(const std::filesystem::path& file) {
  std::string start(saved_rig_mark.size() + 16, '\0');
  std::ifstream(file, std::ios::binary).read(start.data(), std::ssize(start));
  return start.find(saved_rig_mark) != std::string::npos;
}

// A part that is no clearer than its own noise is more likely to be right as it was given.
Rig Rig::corrected(const FoundCalibration& found) const {
  const auto clear_part = [](const Measured& change) {
    constexpr double min_sigmas = 3;
    return std::abs(change.value) > min_sigmas * change.sigma ? change.value : 0;
  };
  const auto rotation_of = [&](const std::array<Measured, 3>& turn) {
    return rotation_exp({clear_part(turn[0]), clear_part(turn[1]), clear_part(turn[2])});
  };
  const auto correct = [&](double& given, const std::optional<Measured>& measured) {
    if (measured) given += clear_part({measured->value - given, measured->sigma});
  };
  Rig rig = *this;
  constexpr double least_readout_s = 0.005;  // The errors of a lens model can look like less.
  correct(rig.readout_s, found.readout_s);
  if (readout_s == 0 && std::abs(rig.readout_s) < least_readout_s) rig.readout_s = 0;
  if (found.focal_px) {
    rig.camera.fy *= found.focal_px->value / rig.camera.fx;
    rig.camera.fx = found.focal_px->value;
    rig.is_lens_guessed = false;
  }
  if (found.centre_px) {
    rig.camera.cx = (*found.centre_px)[0].value;
    rig.camera.cy = (*found.centre_px)[1].value;
  }
  if (found.radial_k1) rig.camera.distortion[0] += found.radial_k1->value;
  if (found.radial_k2) rig.camera.distortion[1] += found.radial_k2->value;
  if (rig.imu) correct(rig.imu->time_offset_s, found.imu_time_offset_s);
  if (rig.imu && found.imu_turn_rad) {
    const auto [rotation, translation] = to_se3(rig.imu->body_from_camera);
    rig.imu->body_from_camera = to_pose({rotation * rotation_of(*found.imu_turn_rad).transpose(), translation});
  }
  if (rig.right && found.right_turn_rad) {
    const auto [rotation, translation] = to_se3(rig.right->left_from_right);
    rig.right->left_from_right = to_pose({rotation_of(*found.right_turn_rad) * rotation, translation});
  }
  return rig;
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

Camera guess_camera(int width, int height) {
  constexpr double focal_per_longer_side = 0.85;  // A field of view of 61°.
  const double focal_px = focal_per_longer_side * std::max(width, height);
  return {width, height, focal_px, focal_px, (width - 1) / 2.0, (height - 1) / 2.0};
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
