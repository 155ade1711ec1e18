#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "io/input_file.h"
#include "io/timestamp.h"
#include "plumbline/error.h"
#include "recordings/folders/folders.h"
#include "recordings/imu_log.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;

using TwoLists = std::array<FileList, 2>;

struct ImageSet {
  std::string_view folders;  // Any of these.
  std::string_view mark;     // What each of its names holds, where both sets share a folder.
};

struct PlainLayout {
  Sensor sensor;
  std::array<ImageSet, 2> sets;
  std::string_view calibration_above;  // A file that serves all sequences of a data set.
  std::optional<Camera> published;
  double depth_units_per_m = 1000;
  std::string_view caveat;  // Of the published values.
};

const std::array<PlainLayout, 4> plain_layouts = {{
    {Sensor::rgbd, {{{"color colour rgb image images"}, {"depth depths"}}}},  // Also ScanNet, as it is exported.
    {Sensor::stereo, {{{"left image_left cam0"}, {"right image_right cam1"}}}},
    // 7-Scenes: Shotton et al., "Scene Coordinate Regression Forests for Camera Relocalization in RGB-D Images", 2013.
    {Sensor::rgbd,
     {{{".", ".color."}, {".", ".depth."}}},
     "camera-intrinsics.txt",
     Camera{640, 480, 585, 585, 320, 240},
     1000,
     "7-Scenes publishes only the depth camera's nominal intrinsics, which are used for colour too, although the two "
     "are not registered. A calibration (--calib FILE) is more accurate"},
    // Replica, as it was rendered for Sucar et al., "iMAP", 2021, and is handed out with NICE-SLAM.
    {Sensor::rgbd,
     {{{"results .", "frame"}, {"results .", "depth"}}},
     "cam_params.json",
     Camera{1200, 680, 600, 600, 599.5, 339.5},
     6553.5,
     "there is no cam_params.json, so the camera and the depth factor are taken to be Replica's"},
}};

std::vector<fs::path> list_images(const fs::path& folder) {
  return files_in(folder, {".png", ".jpg", ".jpeg", ".pgm", ".ppm", ".pfm", ".npy"});
}

// A lone list is half of a recording in the TUM layout, and its times must not be passed over.
bool has_tum_list(const fs::path& folder) { return is_present(folder / "rgb.txt") || is_present(folder / "depth.txt"); }

struct FoundSet {
  fs::path folder;
  std::vector<fs::path> images;
};

std::optional<FoundSet> find_set(const fs::path& root, const std::vector<fs::path>& entries, const ImageSet& set,
                                 const ImageSet& other) {
  const auto lower_name = [](const fs::path& path) { return to_lower(path.filename().string()); };
  for (const std::string_view name : split_fields(set.folders, " ")) {
    const auto entry = std::ranges::find(entries, name, lower_name);
    if (name != "." && (entry == entries.end() || !is_folder(*entry))) continue;
    FoundSet found{name == "." ? root : *entry};
    if (set.mark.empty()) return found;
    found.images = list_images(found.folder);
    std::erase_if(found.images, [&](const fs::path& image) {
      return lower_name(image).find(set.mark) == std::string::npos ||
             lower_name(image).find(other.mark) != std::string::npos;
    });
    if (!found.images.empty()) return found;
  }
  return std::nullopt;
}

// Empty unless all differ.
std::vector<std::pair<RawStamp, std::size_t>> numbers_in_names(const std::vector<fs::path>& images) {
  std::vector<std::pair<RawStamp, std::size_t>> numbered;
  for (const fs::path& image : images) {
    const std::optional<RawStamp> number = number_in_name(image.stem().string());
    if (!number) return {};
    numbered.emplace_back(*number, numbered.size());
  }
  std::sort(numbered.begin(), numbered.end());
  const auto is_repeat = [](const auto& a, const auto& b) { return a.first == b.first; };
  if (std::ranges::adjacent_find(numbered, is_repeat) != numbered.end()) return {};
  return numbered;
}

// Timestamps have fractions or are large. Other numbers count frames, and pair them only if both folders count alike.
std::optional<TwoLists> times_from_names(const std::array<std::vector<fs::path>, 2>& images, bool& are_made_up) {
  constexpr RawStamp min_timestamp = 10'000'000 * stamp_one;
  const std::array numbered = {numbers_in_names(images[0]), numbers_in_names(images[1])};
  if (numbered[0].empty() || numbered[1].empty()) return std::nullopt;
  std::vector<RawStamp> stamps(numbered[0].size());
  std::ranges::transform(numbered[0], stamps.begin(), [](const auto& image) { return image.first; });
  are_made_up =
      std::ranges::all_of(stamps, [](RawStamp stamp) { return stamp % stamp_one == 0 && stamp < min_timestamp; });
  const auto is_shared = [&](const auto& image) {
    return std::binary_search(stamps.begin(), stamps.end(), image.first);
  };
  const bool has_equal_counts = images[0].size() == images[1].size();
  if (are_made_up && 2 * std::ranges::count_if(numbered[1], is_shared) < std::ssize(numbered[1]) && has_equal_counts)
    return std::nullopt;

  const TimeUnit unit = are_made_up ? frame_numbers : recognise_unit(stamps);
  TwoLists lists;
  for (int side = 0; side < 2; ++side) {
    for (const auto& [number, image] : numbered[side]) {
      const std::optional<std::int64_t> time_ns = to_nanoseconds(number, unit);
      if (!time_ns || (!lists[side].times_ns.empty() && lists[side].times_ns.back() == *time_ns)) return std::nullopt;
      lists[side].add(*time_ns, images[side][image].string());
    }
  }
  return lists;
}

TwoLists list_plain_images(const fs::path& root, std::array<FoundSet, 2> sets, CaptureClock& clock,
                           Warnings& warnings) {
  std::array<std::vector<fs::path>, 2> images;
  for (int side = 0; side < 2; ++side)
    images[side] = sets[side].images.empty() ? images_in(sets[side].folder) : std::move(sets[side].images);
  const fs::path times = root / (is_present(root / "times.txt") ? "times.txt" : "timestamps.txt");
  bool are_made_up = true;
  std::optional<TwoLists> lists = is_present(times) ? std::nullopt : times_from_names(images, are_made_up);
  if (!lists && images[0].size() != images[1].size()) {
    throw Error(fmt::format(
        "{} has {} and {} has {}, so their order does not pair them. Remove those without a partner",
        sets[0].folder.string(), counted(images[0].size(), "image"), sets[1].folder.string(), images[1].size()));
  }
  const auto timed = [&](int side, Warnings& heard) {
    return read_times_of(images[side].size(), [&](std::size_t i) { return images[side][i]; }, times, clock, heard);
  };
  if (Warnings repeated; is_present(times)) return {timed(0, warnings), timed(1, repeated)};
  if (!lists || are_made_up) {
    warnings.add(fmt::format("{} has no times.txt, and no timestamps as names: the frames are taken to come at {} Hz",
                             root.string(), frame_numbers.per_second));
  }
  if (lists) return *lists;
  TwoLists counted_off;
  for (std::int64_t i = 0; i < std::ssize(images[0]); ++i) {
    for (int side = 0; side < 2; ++side)
      counted_off[side].add(i * 1'000'000'000 / frame_numbers.per_second, images[side][i].string());
  }
  return counted_off;
}

// A set is its own partner.
FileList list_single_images(const fs::path& root, const FoundSet& set, CaptureClock& clock, Warnings& warnings) {
  return list_plain_images(root, {set, set}, clock, warnings)[0];
}

CalibrationSources find_plain_calibration(const Input& input, const PlainLayout& layout, const fs::path& images,
                                          Warnings& warnings) {
  CalibrationSources sources = find_calibration(input.path, input.calibration);
  if (!sources.files.empty() || !layout.published) return sources;
  for (const fs::path& above : {images / "..", images / "../.."}) {
    if (sources.files.empty()) sources.files = those_present({above / layout.calibration_above});
  }
  if (!sources.files.empty()) return sources;
  sources.known = {
      .origin = "the published calibration", .camera = layout.published, .depth_units_per_m = layout.depth_units_per_m};
  warnings.add(std::string(layout.caveat));
  return sources;
}

}  // namespace

std::vector<fs::path> images_in(const fs::path& folder) {
  std::vector<fs::path> images = list_images(folder);
  if (images.empty()) throw Error(fmt::format("{} holds no PNG, JPEG, PGM, PPM, PFM or .npy images", folder.string()));
  return images;
}

std::optional<FrameSource> open_plain_folder(const Input& input, Warnings& warnings) {
  if (has_tum_list(input.path)) return std::nullopt;
  const std::vector<fs::path> entries = files_in(input.path, {""});
  for (const PlainLayout& layout : plain_layouts) {
    std::optional<FoundSet> first = find_set(input.path, entries, layout.sets[0], layout.sets[1]);
    std::optional<FoundSet> second = find_set(input.path, entries, layout.sets[1], layout.sets[0]);
    if (!first || !second) continue;
    const std::array folders = {first->folder, second->folder};
    const auto name = [&](int side) {
      const std::string_view mark = layout.sets[side].mark;
      return mark.empty() ? folders[side] : folders[side] / fmt::format("*{}*", mark);
    };
    CaptureClock clock;
    Footage footage;
    if (input.is_mono) {
      footage = single_camera(stream_of(name(0), list_single_images(input.path, *first, clock, warnings)));
    } else {
      TwoLists lists = list_plain_images(input.path, {std::move(*first), std::move(*second)}, clock, warnings);
      footage = pair_by_time(layout.sensor, stream_of(name(0), std::move(lists[0])),
                             stream_of(name(1), std::move(lists[1])), warnings);
    }
    FrameSource source =
        fit_footage(std::move(footage), find_plain_calibration(input, layout, folders[0], warnings), warnings);
    attach_imu_log(input.path, clock, source, warnings);
    return source;
  }
  return std::nullopt;
}

std::optional<FrameSource> open_image_folder(const Input& input, Warnings& warnings) {
  constexpr std::size_t min_images = 3;  // Any folder may hold a picture or two.
  const std::vector<fs::path> entries = files_in(input.path, {""});
  if (has_tum_list(input.path)) return std::nullopt;
  std::optional<FoundSet> set;
  for (const PlainLayout& layout : plain_layouts) {
    if (!set && layout.sets[0].mark.empty()) set = find_set(input.path, entries, layout.sets[0], layout.sets[1]);
  }
  if (!set && list_images(input.path).size() >= min_images) set = FoundSet{input.path};
  if (!set) return std::nullopt;
  CaptureClock clock;
  Footage footage = single_camera(stream_of(set->folder, list_single_images(input.path, *set, clock, warnings)));
  FrameSource source = fit_footage(std::move(footage), find_calibration(input.path, input.calibration), warnings);
  attach_imu_log(input.path, clock, source, warnings);
  return source;
}

}  // namespace plumbline
