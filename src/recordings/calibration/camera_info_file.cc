// One camera in the words of ROS's camera_calibration, of `rostopic echo`, or of OpenCV's calibration samples.
#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "plumbline/error.h"
#include "recordings/calibration/camera_info.h"
#include "recordings/calibration/readers.h"

namespace plumbline {
namespace {

struct CameraInfoKeys {
  const char* matrix;
  const char* distortion;
  const char* width;
  const char* height;
  const char* rotation;
  const char* projection;
};

constexpr auto camera_info_dialects = std::to_array<CameraInfoKeys>({
    {"camera_matrix", "distortion_coefficients", "image_width", "image_height", "rectification_matrix",
     "projection_matrix"},
    {"K", "D", "width", "height", "R", "P"},
    {"cameraMatrix", "dist_coeffs", "image_width", "image_height", "R", "P"},
    {"cameraMatrix", "distCoeffs", "image_width", "image_height", "R", "P"},
});

const CameraInfoKeys* dialect_of(const Section& file) {
  const auto* const keys = std::ranges::find_if(camera_info_dialects, [&](const CameraInfoKeys& one) {
    return file.has(one.matrix) && file.has(one.distortion);
  });
  return keys != camera_info_dialects.end() ? keys : file.has("camera_matrix") ? camera_info_dialects.data() : nullptr;
}

template <std::size_t Size>
void read_matrix(const Section& file, std::string_view key, std::array<double, Size>& matrix) {
  std::ranges::copy(file.numbers(key, Size, Size, fmt::format("{} numbers, row by row", Size)), matrix.begin());
}

struct NamedCameraInfo {
  CameraInfo info;
  int side = 0;  // By its name: -1 for left, 1 for right.
};

int side_by_name(const Section& file) {
  std::string names = std::filesystem::path(file.file()).filename().string();
  if (const YamlEntry* name = file.find("camera_name")) names += name->value;
  names = to_lower(names);
  return static_cast<int>(names.find("right") != std::string::npos) -
         static_cast<int>(names.find("left") != std::string::npos);
}

NamedCameraInfo read_camera_info(const Section& file, bool is_ost, const ImageHints& images, Calibration& calibration) {
  const CameraInfoKeys& keys = *dialect_of(file);
  const YamlEntry* const model = file.find("distortion_model");
  CameraInfo info{.place = model != nullptr ? model->place : file.file(),
                  .distortion_model = model != nullptr          ? model->value
                                      : is_opencv_fisheye(file) ? "fisheye"
                                                                : "plumb_bob",
                  .distortion = file.numbers(keys.distortion, 0, 14, "a list of coefficients"),
                  .is_rectified = images.is_rectified};
  if (file.has("cameraResolution")) {
    const auto [width, height] = file.size("cameraResolution");
    std::tie(info.width, info.height) = std::pair(width, height);
  } else if (file.has(keys.width) || file.has(keys.height)) {
    std::tie(info.width, info.height) = std::pair(file.pixels(keys.width), file.pixels(keys.height));
  }
  if (is_ost && info.distortion.size() == 4) {
    info.distortion_model = "equidistant";
    calibration.doubts.push_back(
        file.file() +
        " names no lens model. Four coefficients are taken for a fisheye's; if it is none, add "
        "a zero as the fifth");
  }
  read_matrix(file, keys.matrix, info.camera_matrix);
  if (file.has(keys.projection)) {
    read_matrix(file, keys.rotation, info.rectified_from_raw);
    read_matrix(file, keys.projection, info.projection);
  }
  const auto count = [&](const char* key) { return file.number_or(key, 0) == 0 ? 0 : file.pixels(key); };
  info.narrow_to({count("roi.x_offset"), count("roi.y_offset"), count("roi.width"), count("roi.height")},
                 {count("binning_x"), count("binning_y")});
  return {info, side_by_name(file)};
}

}  // namespace

bool is_camera_info_file(const Section& file) {
  return dialect_of(file) != nullptr || file.has("camera0_camera_matrix");
}

void read_camera_info_files(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration) {
  std::vector<NamedCameraInfo> cameras;
  for (const Section& file : files) {
    for (const std::string prefix : {"", "camera0_", "camera1_", "camera2_"}) {
      if (const Section camera = file.below(prefix); dialect_of(camera) != nullptr)
        cameras.push_back(read_camera_info(camera, !prefix.empty(), images, calibration));
    }
  }
  if (cameras.size() > 2)
    throw Error(fmt::format("got {} camera_info files; expected one for each of one or two cameras", cameras.size()));
  if (cameras.size() == 2) {
    // Where the names do not tell, the right camera is the one with a negative Tx.
    const auto place = [](const NamedCameraInfo& camera) { return std::pair(camera.side, -camera.info.projection[3]); };
    if (place(cameras[1]) < place(cameras[0])) std::swap(cameras[0], cameras[1]);
    calibration.right = cameras[1].info.camera();
    if (const auto pose = left_from_right_of(cameras[0].info, cameras[1].info, std::nullopt, calibration.doubts))
      calibration.left_from_right = pose;
  }
  calibration.camera = cameras[0].info.camera();
}

}  // namespace plumbline
