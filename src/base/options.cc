// Options::load reads files, and is therefore in io/config_file.cc.
#include "plumbline/options.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/option_list.h"
#include "base/text.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

std::string value_text(const OptionEntry& entry) {
  return std::visit([](const auto& value) { return fmt::format("{}", value); }, entry.value);
}

// "dense.voxel_m" is the name "voxel_m" in the group "dense".
std::string_view name_of(std::string_view key) { return key.substr(key.rfind('.') + 1); }
std::string_view group_of(std::string_view key) {
  const std::size_t dot = key.rfind('.');
  return key.substr(0, dot == std::string_view::npos ? 0 : dot);
}

// People leave out the group or the unit as often as they mistype a letter.
int distance_to_key(std::string_view typed, std::string_view key) {
  const int whole = edit_distance(typed, key);
  if (key.find(typed) != std::string_view::npos) return std::min(whole, 1);
  return std::min(whole, 1 + edit_distance(name_of(typed), name_of(key)));
}

[[noreturn]] void refuse(const OptionEntry& entry, std::string_view value) {
  throw Error(fmt::format("option {} must be {}, not '{}'", entry.key, entry.allowed, value));
}

}  // namespace

void Options::set(std::string_view key, std::string_view value) {
  const std::vector<OptionEntry> entries = list_options(*this);
  const std::string typed = to_lower(trim(key));
  const auto entry = std::ranges::find(entries, typed, &OptionEntry::key);
  if (entry == entries.end()) {
    const auto nearest = std::ranges::min_element(entries, {}, [&](const OptionEntry& candidate) {
      return std::pair(distance_to_key(typed, candidate.key), edit_distance(typed, candidate.key));
    });
    throw Error(
        fmt::format("unknown option '{}'. Did you mean {}? `plumbline options` lists them all", key, nearest->key));
  }
  if (!entry->assign(trim(value))) refuse(*entry, value);
}

void Options::use_preset(std::string_view name) {
  Options preset;
  if (name == "fast") {
    preset.keypoints = {.count = 600, .levels = 5, .scale_factor = 1.35};
    preset.lines = {.count = 50, .levels = 1};
    preset.tracking = {.stereo_every_frame = false, .points = 120, .lines = 20};
    preset.mapping.window_keyframes = 6;
  } else if (name == "accurate") {
    preset.tracking = {.points = 900, .lines = 120};
  } else if (name != "balanced") {
    throw Error(fmt::format("the preset must be fast, balanced or accurate, not '{}'", name));
  }
  keypoints.count = preset.keypoints.count;
  keypoints.levels = preset.keypoints.levels;
  keypoints.scale_factor = preset.keypoints.scale_factor;
  lines.count = preset.lines.count;
  lines.levels = preset.lines.levels;
  tracking.points = preset.tracking.points;
  tracking.lines = preset.tracking.lines;
  tracking.stereo_every_frame = preset.tracking.stereo_every_frame;
  mapping.window_keyframes = preset.mapping.window_keyframes;
}

void Options::validate() const {
  Options copy = *this;
  for (const OptionEntry& entry : list_options(copy)) {
    if (!entry.valid) refuse(entry, value_text(entry));
  }
  if (segmentation.enabled && dense.method != DenseMethod::octree) {
    throw Error(
        "segmentation labels the voxels of the octree map and of no other. Use --map octree (the option "
        "dense.method), or leave out --segment (segmentation.enabled)");
  }
}

std::string Options::to_yaml() const {
  Options copy = *this;
  std::string yaml;
  std::string group;
  for (const OptionEntry& entry : list_options(copy)) {
    if (group != group_of(entry.key)) {
      group = group_of(entry.key);
      yaml += group.empty() ? "\n" : fmt::format("\n{}:\n", group);
    }
    const std::string_view indent = group.empty() ? "" : "  ";
    const std::string setting = fmt::format("{}{}: {}", indent, name_of(entry.key), value_text(entry));
    yaml += fmt::format("{}# {}\n{:<32} # {}\n", indent, entry.meaning, setting, entry.allowed);
  }
  return yaml;
}

}  // namespace plumbline
