#pragma once

#include <filesystem>
#include <span>

#include "io/warnings.h"
#include "plumbline/files.h"

namespace plumbline {

// The poses of a table, or of a folder with a matrix in each file, and what it leaves open.
struct PoseFile {
  std::filesystem::path path;
  Trajectory poses;  // In order of time.

  // Whether nothing but custom says that the quaternion's scalar comes last.
  bool is_scalar_assumed = false;

  // Matrices have no times. They get those of a times.txt that belongs to them, or else their number over 30 Hz.
  enum class Times { own, beside, by_name, by_row } times = Times::own;
  std::vector<std::size_t> rows;  // Of each pose that has no time of its own.
  std::size_t row_count = 0;      // With those that are unusable.

  // Gives the n-th row the n-th of these times, if there are as many. Throws an Error if it is unclear where they
  // belong.
  void take_times(std::span<const std::int64_t> times_ns, const std::string& whose);
};

// A clock that goes back is mended, as a recording's is.
PoseFile read_poses(const std::filesystem::path& path, Warnings& warnings);

// The public read_trajectory, which also tells of the rows that it skipped. It changes no timestamp.
Trajectory read_trajectory(const std::filesystem::path& file, Warnings& warnings);

// What a pose becomes if the quaternion that was read as x, y, z, w is w, x, y, z.
Pose with_scalar_first(Pose pose);

}  // namespace plumbline
