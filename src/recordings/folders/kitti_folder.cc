#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "io/input_file.h"
#include "recordings/folders/folders.h"
#include "recordings/imu_log.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;

// Images are named by their number, so one that is missing does not shift the times of the others.
FileList list_numbered_images(const fs::path& folder, const fs::path& times, CaptureClock& clock, Warnings& warnings) {
  constexpr double max_number = 1e9;
  const fs::path last = images_in(folder).back();
  const std::string stem = last.stem().string();
  const auto image = [&](std::size_t number) {
    return folder / fmt::format("{:0{}}{}", number, stem.size(), last.extension().string());
  };
  const auto count = static_cast<std::size_t>(std::clamp(parse_real(stem).value_or(0), 0.0, max_number)) + 1;
  return read_times_of(count, image, times, clock, warnings);
}

}  // namespace

std::optional<FrameSource> open_kitti_folder(const Input& input, Warnings& warnings) {
  const bool is_raw = is_folder(input.path / "image_00") || is_folder(input.path / "image_02");
  const auto camera = [&](int index) { return input.path / fmt::format("image_{:0{}}", index, is_raw ? 2 : 1); };
  const int first = is_folder(camera(0)) ? 0 : 2;
  if (!is_folder(camera(first))) return std::nullopt;

  // The cameras are triggered together, so the left one's times serve both.
  const fs::path times = is_raw ? camera(first) / "timestamps.txt" : input.path / "times.txt";
  CaptureClock clock;
  const auto list = [&](int index, Warnings& heard) {
    const fs::path folder = is_raw ? camera(index) / "data" : camera(index);
    return stream_of(folder, list_numbered_images(folder, times, clock, heard));
  };
  Warnings repeated;
  ImageStream left = list(first, warnings);
  Footage footage = input.is_mono || !is_present(camera(first + 1))
                        ? single_camera(std::move(left))
                        : pair_by_time(Sensor::stereo, std::move(left), list(first + 1, repeated), warnings);

  CalibrationSources sources = find_calibration(input.path, input.calibration);
  sources.is_colour = first == 2;
  for (const fs::path& day : {input.path, input.path / ".."}) {
    if (!is_raw || !sources.files.empty() || !is_present(day / "calib_cam_to_cam.txt")) continue;
    sources.files = {day / "calib_cam_to_cam.txt"};
    if (is_present(input.path / "oxts"))
      sources.files = those_present({sources.files[0], day / "calib_velo_to_cam.txt", day / "calib_imu_to_velo.txt"});
  }
  if (sources.files.empty())
    sources.if_missing =
        fmt::format("{} has no {}", input.path.string(), is_raw ? "calib_cam_to_cam.txt beside it" : "calib.txt");
  FrameSource source = fit_footage(std::move(footage), std::move(sources), warnings);
  attach_imu_log(input.path, clock, source, warnings);
  return source;
}

}  // namespace plumbline
