// Results on disk. A file is written under a temporary name and renamed, so it is either whole or untouched.
#pragma once

#include <filesystem>
#include <span>

#include "plumbline/dense_view.h"
#include "plumbline/results.h"

namespace plumbline {

/// TUM format: `seconds tx ty tz qx qy qz qw` per row. The result is sorted by time. It also reads the columns that a
/// header names, and matrices, whose times are those of a times.txt beside them or else their number over 30 Hz.
Trajectory read_trajectory(const std::filesystem::path& file);
void write_trajectory(const std::filesystem::path& file, std::span<const StampedPose> trajectory);

/// Binary PLY. Lines become `vertex` and `edge` elements.
void write_ply(const std::filesystem::path& file, std::span<const MapPoint> points);
void write_ply(const std::filesystem::path& file, std::span<const MapLine> lines);
void write_ply(const std::filesystem::path& file, std::span<const CloudPoint> cloud, bool with_labels = false);
void write_ply(const std::filesystem::path& file, const Mesh& mesh);

/// The format of the ROS map_server: this YAML file, and beside it an image with the extension .pgm.
void write_floor_plan(const std::filesystem::path& file, const FloorPlan& plan);

}  // namespace plumbline
