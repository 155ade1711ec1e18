#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "io/warnings.h"
#include "recordings/frame_source.h"

namespace plumbline {

struct Input {
  std::filesystem::path path;
  std::vector<std::filesystem::path> calibration;
  std::vector<std::string> topics;
  bool is_mono = false;  // Use the colour or left camera alone, even if there is more.

  [[nodiscard]] Input at(const std::filesystem::path& other) const {
    Input input = *this;
    input.path = other;
    return input;
  }
};

// Tells the kind of an input by its content, and opens it.
FrameSource open_input(const Input& input, Warnings& warnings);

}  // namespace plumbline
