#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace plumbline {

// What the settings of ORB-SLAM and PLVS say besides the calibration.
struct Tuning {
  std::vector<std::pair<std::string, std::string>> options;  // Keys and values that Options::set takes.
  std::vector<std::string> ignored;                          // Keys without an equivalent. A whole group is "Viewer.*".
};

// Calibration files of other formats add nothing.
Tuning read_tuning(const std::vector<std::filesystem::path>& files);

}  // namespace plumbline
