#include "recordings/open_input.h"

#include <fmt/format.h>

#include "io/atlas_mark.h"
#include "io/binary_file.h"
#include "io/input_file.h"
#include "plumbline/error.h"
#include "recordings/bag/bag.h"
#include "recordings/bag/bag_files.h"
#include "recordings/bag/bag_recording.h"
#include "recordings/devices/live_camera.h"
#include "recordings/devices/oni_file.h"
#include "recordings/devices/video.h"
#include "recordings/folders/folders.h"

namespace plumbline {
namespace {

void refuse_topics(const Input& input) {
  if (!input.topics.empty()) throw Error(fmt::format("--topic is for bags, and {} is none", input.path.string()));
}

// What a download often is, where it is no recording yet.
std::string advice_on(const std::filesystem::path& folder) {
  if (is_present(folder / "rgb.txt")) return ". For the colour camera alone, give --mono";
  if (!files_in(folder, {".sens"}).empty()) return ". Export the .sens file with ScanNet's SensReader first";
  if (!files_in(folder, {".zip", ".tar", ".tgz", ".tar.gz"}).empty()) return ". Unpack its archives first";
  std::vector<std::filesystem::path> inner = files_in(folder, {""});
  std::erase_if(inner, std::not_fn(is_folder));
  if (inner.empty() || is_present(folder / "depth.txt")) return "";
  return fmt::format(". If it holds several recordings, give one, such as {}", inner[0].string());
}

FrameSource open_folder(const Input& input, Warnings& warnings) {
  for (const auto open : {open_euroc_folder, open_kitti_folder, open_tum_folder, open_plain_folder}) {
    std::optional<FrameSource> source = open(input, warnings);
    if (!source) continue;
    refuse_topics(input);
    return std::move(*source);
  }
  if (const auto parts = find_bag_files(input.path, warnings); !parts.empty()) return open_bag(parts, input, warnings);
  if (std::optional<FrameSource> source = open_image_folder(input, warnings)) {
    refuse_topics(input);
    return std::move(*source);
  }
  throw Error(fmt::format(
      "{} has no {}. Expected rgb.txt and depth.txt or associations.txt (TUM), mav0 (EuRoC), image_0 (KITTI), folders "
      "color and depth or left and right, a sequence of 7-Scenes or Replica, one camera's images, or the files of a "
      "bag{}",
      input.path.string(), is_present(input.path / "rgb.txt") ? "depth.txt" : "rgb.txt", advice_on(input.path)));
}

}  // namespace

FrameSource open_input(const Input& input, Warnings& warnings) {
  const bool is_camera = input.path.string().starts_with(camera_prefix) && !is_present(input.path);
  std::error_code error;
  const bool is_file = !is_camera && !std::filesystem::is_directory(input.path, error);
  if (error) throw Error(fmt::format("cannot open {}: {}", input.path.string(), error.message()));
  if (std::filesystem::is_character_file(input.path, error)) {
    throw Error(fmt::format("{0} is a device. For a live camera, write camera:{0}", input.path.string()));
  }

  if (is_file && is_meant_as_atlas(input.path)) {
    throw Error(fmt::format(
        "{0} is an atlas, not a recording. To continue it, give a recording and --load-map {0}. For its results, use "
        "`plumbline export`",
        input.path.string()));
  }

  const std::string head = is_file ? read_head(input.path) : "";
  const std::filesystem::path name = input.path.filename();
  if (is_bag_file(head)) return open_bag({input.path}, input, warnings);
  if (!is_camera && !is_file) return open_folder(input, warnings);
  if (name == "metadata.yaml") return open_folder(input.at(folder_of(input.path)), warnings);
  refuse_topics(input);
  if (is_camera) return open_live_camera(input, warnings);
  if (head.starts_with(oni_signature)) return open_oni_file(input, warnings);
  if (is_video_file(head)) return open_video_file(input, warnings);
  if (name == "rgb.txt" || name == "depth.txt") return open_folder(input.at(folder_of(input.path)), warnings);
  for (const char* extension : {".bag", ".mcap", ".db3", ".oni", ".svo", ".svo2"}) {
    if (name.extension() != extension) continue;
    throw Error(fmt::format(
        "{} {}", input.path.string(),
        head.empty() ? "is empty"
        : name.extension().string().starts_with(".svo")
            ? "is in Stereolabs' own format. Export it as a side-by-side video"
            : fmt::format("does not begin as a {} file does. Is it damaged, or still in an archive?", extension)));
  }
  if (name.extension() == ".sens")
    throw Error(fmt::format("{} is in ScanNet's own format. Export it with its SensReader first", input.path.string()));
  for (const char* extension : {".yaml", ".yml", ".json", ".conf", ".xml"}) {
    if (name.extension() == extension)
      throw Error(fmt::format("{0} is no recording. Give a calibration as --calib {0}", input.path.string()));
  }
  return open_associations(input, warnings);
}

}  // namespace plumbline
