#include "recordings/calibration/tuning.h"

#include <algorithm>
#include <span>

#include "base/text.h"
#include "plumbline/error.h"
#include "plumbline/options.h"
#include "recordings/calibration/readers.h"

namespace plumbline {
namespace {

using Equivalent = std::pair<std::string_view, std::string_view>;

constexpr std::array<Equivalent, 18> equivalent_options = {{
    {"orbextractor.nfeatures", "keypoints.count"},
    {"orbextractor.scalefactor", "keypoints.scale_factor"},
    {"orbextractor.nlevels", "keypoints.levels"},
    {"orbextractor.inithfast", "keypoints.fast_threshold"},
    {"orbextractor.minthfast", "keypoints.fast_threshold_min"},
    {"line.on", "lines.enabled"},
    {"line.nfeatures", "lines.count"},
    {"line.nlevels", "lines.levels"},
    {"line.muweightforline3ddist", "errors.line_mu"},
    {"loopclosing", "loops.enabled"},
    {"pointcloudmapping.on", "dense.method"},
    {"pointcloudmapping.type", "dense.method"},
    {"pointcloudmapping.resolution", "dense.voxel_m"},
    {"pointcloudmapping.maxdepth", "dense.range_m"},
    {"pointcloudmapping.downsamplestep", "dense.pixel_step"},
    {"pointcloudmapping.usecarving", "dense.carving"},
    {"pointcloudmapping.numkeyframestoqueuebeforeprocessing", "dense.keyframes_per_update"},
    {"segmentation.on", "segmentation.enabled"},
}};

constexpr std::array<Equivalent, 6> equivalent_methods = {{{"octree_point", "octree"},
                                                           {"voxelgrid", "octree"},
                                                           {"octomap", "octomap"},
                                                           {"fastfusion", "multiscale"},
                                                           {"chisel", "tsdf"},
                                                           {"voxblox", "esdf"}}};

std::string equivalent_of(std::string_view name, std::span<const Equivalent> table) {
  const auto entry = std::ranges::find(table, to_lower(name), &Equivalent::first);
  return entry == table.end() ? "" : std::string(entry->second);
}

std::string dense_method_of(const Section& file) {
  if (file.number_or("PointCloudMapping.on", 1) == 0) return "none";
  const YamlEntry* const type = file.find("PointCloudMapping.type");
  return type != nullptr ? equivalent_of(type->value, equivalent_methods) : "octree";
}

std::string translate_value(const Section& file, const std::string& option, const std::string& value) {
  if (option == "dense.method") return dense_method_of(file);
  if (option == "segmentation.enabled" && dense_method_of(file) != "octree") return "false";  // As in PLVS.
  if (option == "lines.count" && parse_real(value) == 0.0) return "2000";                     // All of them.
  return value;
}

bool is_allowed(const std::string& option, const std::string& value) {
  try {
    Options().set(option, value);
    return true;
  } catch (const Error&) {
    return false;
  }
}

std::string_view group_of_setting(std::string_view key) { return key.substr(0, key.find('.')); }

}  // namespace

Tuning read_tuning(const std::vector<std::filesystem::path>& files) {
  Tuning tuning;
  std::vector<std::string> used_groups;
  for (const std::filesystem::path& path : files) {
    const Section file = read_calibration_file(path);
    if (!is_settings_file(file)) continue;
    for (const YamlEntry& entry : file.entries()) {
      const std::string option = equivalent_of(entry.key, equivalent_options);
      const std::string value = translate_value(file, option, entry.value);
      const bool is_option = !option.empty() && is_allowed(option, value);
      if (is_option) tuning.options.emplace_back(option, value);
      if (!option.empty() || is_calibration_key(entry.key)) used_groups.emplace_back(group_of_setting(entry.key));
      if (is_option || is_calibration_key(entry.key)) continue;
      tuning.ignored.push_back(option.empty() ? entry.key : entry.key + " (" + entry.value + " is not possible here)");
    }
  }
  std::ranges::sort(used_groups);
  for (std::string& key : tuning.ignored) {
    const std::string group(group_of_setting(key));
    if (group != key && !std::ranges::binary_search(used_groups, group)) key = group + ".*";
  }
  std::ranges::sort(tuning.ignored);
  tuning.ignored.erase(std::unique(tuning.ignored.begin(), tuning.ignored.end()), tuning.ignored.end());
  return tuning;
}

}  // namespace plumbline
