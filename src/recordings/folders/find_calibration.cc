#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "io/input_file.h"
#include "recordings/folders/folders.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;

// Sturm et al., "A Benchmark for the Evaluation of RGB-D SLAM Systems", 2012, and the benchmark's file format notes.
// Handa et al., "A Benchmark for RGB-D Visual Odometry, 3D Reconstruction and SLAM", 2014.
constexpr std::array<std::pair<std::string_view, Camera>, 4> published_cameras = {{
    {"freiburg1", {640, 480, 517.3, 516.5, 318.6, 255.3, {0.2624, -0.9531, -0.0054, 0.0026, 1.1633}}},
    {"freiburg2", {640, 480, 520.9, 521.0, 325.1, 249.7, {0.2312, -0.7849, -0.0033, -0.0001, 0.9172}}},
    {"freiburg3", {640, 480, 535.4, 539.2, 320.1, 247.6, {}}},
    {"_frei_png", {640, 480, 481.2, -480, 319.5, 239.5, {}}},
}};
constexpr double published_depth_units_per_m = 5000;

std::optional<Camera> published_camera(const fs::path& folder) {
  std::error_code ignored;
  const std::string names = to_lower((folder / "").parent_path().filename().string() + ' ' +
                                     fs::canonical(folder, ignored).filename().string());
  for (const auto& [part, camera] : published_cameras) {
    if (names.find(part) != std::string::npos) return camera;
  }
  // ICL-NUIM's archives hold no folder of their own, but name their ground truth like this.
  if (!files_in(folder, {".gt.freiburg"}).empty()) return published_cameras.back().second;
  return std::nullopt;
}

std::vector<fs::path> usual_calibration_files(const fs::path& folder) {
  // Files that are joined by a plus belong together.
  constexpr std::array usual_names = {"calib.yaml",
                                      "calibration.yaml",
                                      "camchain.yaml",
                                      "camera_info.yaml",
                                      "camera_intrinsic.json",
                                      "intrinsic.json",
                                      "calib.txt",
                                      "left.yaml+right.yaml",
                                      "ost.yaml",
                                      "ost.txt",
                                      "intrinsics.yml+extrinsics.yml",
                                      "intrinsic/intrinsic_color.txt+intrinsic/intrinsic_depth.txt",
                                      "intrinsic_color.txt+intrinsic_depth.txt",
                                      "camera-intrinsics.txt",
                                      "cam_params.json"};
  for (const char* names : usual_names) {
    std::vector<fs::path> files;
    for (const std::string_view name : split_fields(names, "+")) files.push_back(folder / name);
    if (std::ranges::all_of(files, is_present)) return files;
  }
  std::vector<fs::path> zed = files_in(folder, {".conf"});
  std::erase_if(zed, [](const fs::path& file) { return !file.filename().string().starts_with("SN"); });
  return zed.size() == 1 ? zed : std::vector<fs::path>();
}

}  // namespace

std::vector<fs::path> those_present(std::vector<fs::path> files) {
  std::erase_if(files, std::not_fn(is_present));
  return files;
}

CalibrationSources find_calibration(const fs::path& folder, const std::vector<fs::path>& given) {
  CalibrationSources sources{.files = given, .if_missing = fmt::format("{} has no calib.yaml", folder.string())};
  if (given.empty()) sources.files = usual_calibration_files(folder);
  if (sources.files.empty()) sources.known.camera = published_camera(folder);
  if (sources.known.camera) sources.known.depth_units_per_m = published_depth_units_per_m;
  if (!given.empty()) sources.if_missing = fmt::format("{} describes no camera", given.back().string());
  return sources;
}

}  // namespace plumbline
