// Calibrations that are neither YAML nor `key=value`, as the entries that YAML would give. Each function returns none
// for a text in another dialect, and throws an Error that names the line for a damaged one.
#pragma once

#include <optional>
#include <string_view>

#include "io/yaml_file.h"

namespace plumbline {

using Entries = std::vector<YamlEntry>;

// What OpenCV's FileStorage writes as XML.
std::optional<Entries> read_opencv_xml(std::string_view text, const std::filesystem::path& file);

// The ost.txt of ROS's camera_calibration. It gets the keys of that tool's YAML, after `camera0_` or `camera1_`.
std::optional<Entries> read_ost(std::string_view text, const std::filesystem::path& file);

// Nothing but numbers, which become the value of `matrix`.
std::optional<Entries> read_bare_matrix(std::string_view text, const std::filesystem::path& file);

}  // namespace plumbline
