#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "geometry/se3.h"
#include "io/yaml_file.h"

namespace plumbline {

// The entries of one file below one key. Keys are matched in any case, the last of two equal ones counts, and errors
// name the place. The numbers of a matrix stand at its key or at that key's `data`.
class Section {
 public:
  Section(const std::filesystem::path& file, std::vector<YamlEntry> entries, std::string prefix = {})
      : file_(file.string()), entries_(std::move(entries)), prefix_(std::move(prefix)) {}

  [[nodiscard]] Section below(const std::string& prefix) const { return {file_, entries_, prefix_ + prefix}; }
  [[nodiscard]] const std::string& file() const { return file_; }
  [[nodiscard]] const std::vector<YamlEntry>& entries() const { return entries_; }

  [[nodiscard]] bool has(std::string_view key) const;
  [[nodiscard]] const YamlEntry* find(std::string_view key) const;
  [[nodiscard]] const YamlEntry& at(std::string_view key) const;

  [[nodiscard]] std::vector<double> numbers(std::string_view key, std::size_t least, std::size_t most,
                                            std::string_view meaning) const;
  [[nodiscard]] double number(std::string_view key) const;
  [[nodiscard]] double number_or(std::string_view key, double fallback) const;
  [[nodiscard]] int pixels(std::string_view key) const;
  [[nodiscard]] std::array<int, 2> size(std::string_view key) const;
  [[nodiscard]] Vector3 vector(std::string_view key) const;
  [[nodiscard]] Matrix3 rotation(std::string_view key) const;
  [[nodiscard]] SE3 transform(std::string_view key) const;  // 4x4 or 3x4.

 private:
  [[nodiscard]] const YamlEntry& place_of(std::string_view key) const;

  std::string file_;
  std::vector<YamlEntry> entries_;
  std::string prefix_;
};

// The value of a key that Section::transform reads back exactly.
std::string transform_to_yaml(const Pose& pose);

}  // namespace plumbline
