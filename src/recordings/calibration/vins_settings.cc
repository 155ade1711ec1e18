// VINS-Mono holds its one camera in the settings. VINS-Fusion names a file for each, with the same keys.
#include <fmt/format.h>

#include "base/text.h"
#include "io/input_file.h"
#include "plumbline/error.h"
#include "recordings/calibration/camera_info.h"
#include "recordings/calibration/readers.h"

namespace plumbline {
namespace {

Camera read_vins_camera(const Section& file) {
  const YamlEntry& model = file.at("model_type");
  const Section projection = file.below("projection_parameters."), lens = file.below("distortion_parameters.");
  const auto intrinsics = [&](const char* fx, const char* fy, const char* cx, const char* cy) {
    return Camera{file.pixels("image_width"), file.pixels("image_height"), projection.number(fx),
                  projection.number(fy),      projection.number(cx),       projection.number(cy)};
  };
  if (to_lower(model.value) == "kannala_brandt") {
    Camera camera = intrinsics("mu", "mv", "u0", "v0");
    const Section& keys = projection.has("k2") ? projection : lens;  // They count from k2.
    set_lens(camera, "equidistant",
             std::array{keys.number("k2"), keys.number("k3"), keys.number("k4"), keys.number("k5")}, model.place);
    return camera;
  }
  if (!to_lower(model.value).starts_with("pinhole")) {
    throw Error(fmt::format("{}: the camera model '{}' is not supported. Calibrate as PINHOLE or KANNALA_BRANDT",
                            model.place, model.value));
  }
  Camera camera = intrinsics("fx", "fy", "cx", "cy");
  set_named_lens(camera, LensModel::rational, lens);
  return camera;
}

Camera read_named_camera(const Section& settings, const char* key) {
  const YamlEntry& name = settings.at(key);
  const std::filesystem::path file = folder_of(settings.file()) / name.value;
  if (std::error_code ignored; !std::filesystem::is_regular_file(file, ignored))
    throw Error(
        fmt::format("{}: {} names {}, which is missing. Put it beside the settings", name.place, key, file.string()));
  return read_vins_camera(read_calibration_file(file));
}

std::optional<SE3> vins_body_from_camera(const Section& file) {
  if (file.has("body_T_cam0")) return file.transform("body_T_cam0");
  if (!file.has("extrinsicRotation")) return std::nullopt;
  return SE3{file.rotation("extrinsicRotation"), file.vector("extrinsicTranslation")};
}

}  // namespace

bool is_vins_file(const Section& file) { return file.has("cam0_calib") || file.has("model_type"); }

void read_vins_files(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration) {
  const bool has_settings = std::ranges::any_of(files, [](const Section& file) { return file.has("cam0_calib"); });
  for (const Section& file : files) {
    if (!file.has("cam0_calib") && !has_settings) {
      (&file == files.data() ? calibration.camera : calibration.right) = read_vins_camera(file);
    } else if (file.has("cam0_calib")) {
      calibration.camera = read_named_camera(file, "cam0_calib");
    }
    if (file.has("cam1_calib") && file.number_or("num_of_cam", 2) == 2 &&
        images.sensor.value_or(Sensor::stereo) == Sensor::stereo) {
      calibration.right = read_named_camera(file, "cam1_calib");
      calibration.left_from_right = to_pose(file.transform("body_T_cam0").inverse() * file.transform("body_T_cam1"));
    }
    for (const char* key : {"image_topic", "image0_topic", "image1_topic", "imu_topic"}) {
      const bool is_used = key != std::string_view("image1_topic") || calibration.right;
      if (const YamlEntry* topic = file.find(key); topic != nullptr && is_used)
        calibration.topics.push_back(topic->value);
    }
    constexpr double has_no_guess = 2;  // The matrix is then only a placeholder.
    if (file.number_or("imu", 1) == 0 || file.number_or("estimate_extrinsic", 0) == has_no_guess) continue;
    if (const std::optional<SE3> mounting = vins_body_from_camera(file))
      calibration.body_from_camera = to_pose(*mounting);
  }
}

}  // namespace plumbline
