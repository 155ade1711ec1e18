#include "recordings/odometry_log.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/yaml_section.h"
#include "plumbline/error.h"
#include "recordings/trajectory_file.h"

namespace plumbline {

std::span<const OdometrySample> OdometryLog::between(std::int64_t after_ns, std::int64_t until_ns) const {
  const auto past = [&](std::int64_t time_ns) {
    return std::ranges::upper_bound(samples, time_ns, {}, &OdometrySample::time_ns);
  };
  return {past(after_ns), past(std::max(after_ns, until_ns))};
}

OdometryLog read_odometry_file(const std::filesystem::path& file, Warnings& warnings) {
  const PoseFile read = read_poses(file, warnings);
  if (read.times != PoseFile::Times::own && read.times != PoseFile::Times::beside) {
    throw Error(fmt::format("the odometry {} has no timestamps. Expected rows of timestamp tx ty tz qx qy qz qw",
                            file.string()));
  }
  OdometryLog log{file.string()};
  log.samples.reserve(read.poses.size());
  for (const auto& [time_ns, pose] : read.poses) log.samples.push_back({time_ns, pose});
  return log;
}

void write_odometry_file(const std::filesystem::path& file, std::span<const OdometrySample> samples) {
  Trajectory rows;
  for (const auto& [time_ns, pose] : samples) rows.push_back({time_ns, pose});
  write_trajectory(file, rows);
}

std::string base_settings_yaml(const Base& base) {
  return fmt::format("Base.T_b_c1:{}\n", transform_to_yaml(base.base_from_camera));
}

}  // namespace plumbline
