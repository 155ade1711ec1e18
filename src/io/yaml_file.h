#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace plumbline {

struct YamlEntry {
  std::string key;                 // Nested keys are joined by dots.
  std::string value;               // A list is given as "[a, b]", and a list of lists as one list.
  std::string place;               // "file:line", for messages.
  std::vector<std::string> items;  // Of a list.
};

// The values of a YAML mapping in the order of the file. Keys without one are left out. It also takes OpenCV's dialect,
// JSON, `key=value` lines under `[section]` lines, and those of text_dialects.h.
std::vector<YamlEntry> read_yaml(const std::filesystem::path& file);

}  // namespace plumbline
