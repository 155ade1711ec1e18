// A wheeled robot's odometry, from a file of poses or from a bag.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/warnings.h"
#include "plumbline/frame.h"
#include "plumbline/rig.h"

namespace plumbline {

struct OdometryLog {
  std::string name;
  std::vector<OdometrySample> samples;  // Their times rise strictly.
  std::optional<Base> base;             // As the recording itself has it.

  // After one time and up to another.
  [[nodiscard]] std::span<const OdometrySample> between(std::int64_t after_ns, std::int64_t until_ns) const;
};

// TUM rows, or any other table of poses that has times.
OdometryLog read_odometry_file(const std::filesystem::path& file, Warnings& warnings);
void write_odometry_file(const std::filesystem::path& file, std::span<const OdometrySample> samples);

// The lines of a calib.yaml.
std::string base_settings_yaml(const Base& base);

}  // namespace plumbline
