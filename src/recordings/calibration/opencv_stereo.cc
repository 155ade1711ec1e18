// OpenCV's stereo_calib sample writes M1, D1, M2 and D2 to one file, and R and T to another. Neither has the size.
#include <fmt/format.h>

#include "recordings/calibration/camera_info.h"
#include "recordings/calibration/readers.h"

namespace plumbline {
namespace {

// The sample's names for the matrix and the lens, and those of the documentation.
constexpr auto opencv_stereo_names = std::to_array<std::pair<std::string_view, std::string_view>>(
    {{"M", "D"}, {"K", "D"}, {"cameraMatrix", "distCoeffs"}});

std::optional<Camera> read_opencv_camera(const Section& file, int side) {
  for (const auto& [matrix, lens] : opencv_stereo_names) {
    const std::string matrix_key = fmt::format("{}{}", matrix, side), lens_key = fmt::format("{}{}", lens, side);
    if (!file.has(matrix_key) || !file.has(lens_key)) continue;
    const std::vector<double> k = file.numbers(matrix_key, 9, 9, "the 9 numbers of a camera matrix");
    Camera camera{0, 0, k[0], k[4], k[2], k[5]};
    if (file.has("image_width")) {
      camera.width = file.pixels("image_width");
      camera.height = file.pixels("image_height");
    }
    set_lens(camera, is_opencv_fisheye(file) ? "fisheye" : "plumb_bob",
             file.numbers(lens_key, 4, 14, "a list of coefficients"), file.file());
    return camera;
  }
  return std::nullopt;
}

bool holds_opencv_mounting(const Section& file) { return file.has("R") && file.has("T") && !file.has("calib_time"); }

}  // namespace

bool is_opencv_stereo_file(const Section& file) {
  return holds_opencv_mounting(file) || file.has("D1") || file.has("distCoeffs1");
}

void read_opencv_stereo_files(const std::vector<Section>& files, const ImageHints& /*images*/,
                              Calibration& calibration) {
  constexpr double max_usual_baseline = 1;
  for (const Section& file : files) {
    if (const auto left = read_opencv_camera(file, 1)) calibration.camera = left;
    if (const auto right = read_opencv_camera(file, 2)) calibration.right = right;
    if (!holds_opencv_mounting(file)) continue;
    const SE3 right_from_left{file.rotation("R"), file.vector("T")};
    calibration.left_from_right = to_pose(right_from_left.inverse());
    if (right_from_left.translation.norm() > max_usual_baseline) {
      calibration.doubts.push_back(fmt::format(
          "{}: the baseline {:.3g} is taken as metres, but OpenCV gives T in the unit of the board's squares. "
          "If that was another, add a file with Stereo.b in metres",
          file.file(), right_from_left.translation.norm()));
    }
  }
}

}  // namespace plumbline
