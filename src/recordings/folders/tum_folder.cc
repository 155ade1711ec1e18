#include <fmt/ranges.h>

#include <algorithm>

#include "base/text.h"
#include "io/input_file.h"
#include "plumbline/error.h"
#include "recordings/folders/folders.h"
#include "recordings/imu_log.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;

FrameSource finish_tum_folder(Footage footage, const fs::path& folder, const Input& input, CaptureClock& clock,
                              Warnings& warnings) {
  FrameSource source = fit_footage(std::move(footage), find_calibration(folder, input.calibration), warnings);
  attach_imu_log(folder, clock, source, warnings);
  return source;
}

Footage footage_of(std::array<FileList, 2> lists, const fs::path& list) {
  const ImageStream colour = stream_of(list, std::move(lists[0])), depth = stream_of(list, std::move(lists[1]));
  const auto read = [colour = colour.read, depth = depth.read](std::size_t index) {
    Shot first = colour(index), second = depth(index);
    return ShotPair{std::move(first), std::move(second)};
  };
  return {Sensor::rgbd, colour.times_ns, read, {describe_stream(list.string(), colour.times_ns)}};
}

bool lists_depth_first(const std::vector<ShotPair>& samples) {
  const auto evidence = [](const Shot& shot) {
    const fs::path file = shot.name;
    const std::string name = to_lower((file.parent_path().filename() / file.filename()).string());
    return std::pair(shot.image.can_hold_depth(), name.find("depth") != std::string::npos);
  };
  const auto is_reversed = [&](const ShotPair& pair) { return evidence(pair[0]) > evidence(pair[1]); };
  return 2 * std::ranges::count_if(samples, is_reversed) > std::ssize(samples);
}

}  // namespace

FrameSource open_associations(const Input& input, Warnings& warnings) {
  std::array<FileList, 2> lists = read_associations(input.path, warnings);
  if (lists_depth_first(sample_frames(footage_of(lists, input.path)))) std::swap(lists[0], lists[1]);
  CaptureClock clock;
  put_in_order(lists[0], &lists[1], input.path, clock, warnings);
  Footage footage = input.is_mono ? single_camera(stream_of(input.path, std::move(lists[0])))
                                  : footage_of(std::move(lists), input.path);
  return finish_tum_folder(std::move(footage), folder_of(input.path), input, clock, warnings);
}

std::optional<FrameSource> open_tum_folder(const Input& input, Warnings& warnings) {
  const fs::path colour_list = input.path / "rgb.txt", depth_list = input.path / "depth.txt";
  std::vector<std::string> found;
  for (const fs::path& table : files_in(input.path, {".txt", ".csv"})) {
    if (to_lower(table.filename().string()).find("assoc") != std::string::npos) found.push_back(table.string());
  }
  // Depth images without their list are a fault, and no reason to do without them.
  const bool is_mono = input.is_mono || (!is_present(depth_list) && !is_present(input.path / "depth") && found.empty());
  if (is_present(colour_list) && (is_mono || is_present(depth_list))) {
    CaptureClock clock;
    ImageStream colour = stream_of(colour_list, read_image_list(colour_list, clock, warnings));
    if (is_mono) return finish_tum_folder(single_camera(std::move(colour)), input.path, input, clock, warnings);
    ImageStream depth = stream_of(depth_list, read_image_list(depth_list, clock, warnings));
    return finish_tum_folder(pair_by_time(Sensor::rgbd, std::move(colour), std::move(depth), warnings), input.path,
                             input, clock, warnings);
  }
  if (found.empty()) return std::nullopt;
  if (found.size() == 1) return open_associations(input.at(found[0]), warnings);
  throw Error(fmt::format("there are several associations files: {}. Give one as the input", fmt::join(found, ", ")));
}

}  // namespace plumbline
