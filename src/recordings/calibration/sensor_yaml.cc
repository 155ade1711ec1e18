// EuRoC's sensor.yaml and Kalibr's camchain, which describe a camera in nearly the same words.
#include <fmt/format.h>

#include "base/text.h"
#include "plumbline/error.h"
#include "recordings/calibration/camera_info.h"
#include "recordings/calibration/readers.h"

namespace plumbline {
namespace {

Camera read_asl_camera(const Section& section) {
  if (const YamlEntry* model = section.find("camera_model"); model != nullptr && to_lower(model->value) != "pinhole") {
    throw Error(
        fmt::format("{}: the camera model '{}' is not supported. Calibrate as pinhole, for a fisheye with the "
                    "distortion model equidistant",
                    model->place, model->value));
  }
  const auto [width, height] = section.size("resolution");
  const std::vector<double> k = section.numbers("intrinsics", 4, 4, "[fx, fy, cx, cy]");
  Camera camera{width, height, k[0], k[1], k[2], k[3]};

  const YamlEntry& model = section.at("distortion_model");
  set_lens(camera, model.value, {}, model.place);  // A model that we lack is refused before its coefficients are.
  if (to_lower(model.value) == "none") return camera;
  const char* key = section.has("distortion_coeffs") ? "distortion_coeffs" : "distortion_coefficients";
  const bool is_rational = to_lower(model.value).starts_with("rational");
  set_lens(camera, model.value,
           camera.lens == LensModel::fisheye ? section.numbers(key, 4, 4, "[k1, k2, k3, k4]")
           : is_rational                     ? section.numbers(key, 8, 8, "[k1, k2, p1, p2, k3, k4, k5, k6]")
                                             : section.numbers(key, 4, 5, "[k1, k2, p1, p2], perhaps with k3"),
           model.place);
  return camera;
}

std::optional<SE3> imu_from_camera_of(const Section& camera) {
  if (camera.has("T_imu_cam")) return camera.transform("T_imu_cam");
  if (camera.has("T_cam_imu")) return camera.transform("T_cam_imu").inverse();
  return std::nullopt;
}

bool has_keys_below(const Section& file, std::string_view prefix) {
  return std::ranges::any_of(file.entries(), [&](const YamlEntry& entry) { return entry.key.starts_with(prefix); });
}

}  // namespace

bool is_camchain(const Section& file) { return has_keys_below(file, "cam0.") || file.has("imu0.rostopic"); }

void read_camchains(const std::vector<Section>& files, const ImageHints& /*images*/, Calibration& calibration) {
  for (const Section& file : files) {
    for (const char* key : {"cam0.rostopic", "cam1.rostopic", "imu0.rostopic"}) {
      if (const YamlEntry* topic = file.find(key)) calibration.topics.push_back(topic->value);
    }
    if (!has_keys_below(file, "cam0.")) continue;
    const Section left = file.below("cam0."), right = file.below("cam1.");
    calibration.camera = read_asl_camera(left);
    if (!has_keys_below(file, "cam1.")) continue;
    calibration.right = read_asl_camera(right);
    const std::optional<SE3> imu_from_left = imu_from_camera_of(left), imu_from_right = imu_from_camera_of(right);
    const bool is_told_by_imu = !right.has("T_cn_cnm1") && imu_from_left && imu_from_right;
    calibration.left_from_right =
        to_pose(is_told_by_imu ? imu_from_left->inverse() * *imu_from_right : right.transform("T_cn_cnm1").inverse());
  }
}

bool is_sensor_yaml(const Section& file) { return file.has("intrinsics") || file.has("distortion_coefficients"); }

void read_sensor_yamls(const std::vector<Section>& files, const ImageHints& /*images*/, Calibration& calibration) {
  if (files.size() > 2) {
    throw Error(fmt::format("got {} sensor.yaml files of cameras; expected the left camera's and then the right one's",
                            files.size()));
  }
  calibration.camera = read_asl_camera(files[0]);
  if (files.size() == 1) return;
  calibration.right = read_asl_camera(files[1]);
  calibration.left_from_right = to_pose(files[0].transform("T_BS").inverse() * files[1].transform("T_BS"));
}

}  // namespace plumbline
