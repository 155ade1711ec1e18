// How far a trajectory is from a reference, and why. The measures are those of Sturm et al., "A Benchmark for the
// Evaluation of RGB-D SLAM Systems", 2012, with the conventions of the evo package.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "plumbline/results.h"

namespace plumbline {

struct ErrorSummary {
  double rmse = 0;
  double mean = 0;
  double median = 0;
  double max = 0;
};

struct PoseErrors {
  ErrorSummary translation_m;
  ErrorSummary rotation_deg;
};

/// As in the KITTI odometry benchmark: the mean error over stretches of eight lengths, from every tenth pose.
struct Drift {
  double shortest_m = 0;  ///< The others are its multiples. KITTI's is 100, and a shorter path gets 10, 1 or 0.1.
  int stretches = 0;
  double translation_percent = 0;
  double rotation_deg_per_m = 0;
};

/// One pose of the estimate, after the alignment.
struct PoseError {
  std::int64_t time_ns = 0;
  std::array<double, 3> position{};
  double translation_m = 0;
  double rotation_deg = 0;
};

struct TrajectoryError {
  int pairs = 0;
  PoseErrors absolute;         ///< After the alignment that brings the positions closest together.
  PoseErrors relative;         ///< Of the motion from each paired pose to the next.
  double scale = 1;            ///< What the estimate was multiplied by.
  double best_scale = 1;       ///< The scale that fits best, whether or not it was applied,
  double rescaled_rmse_m = 0;  ///< and the absolute error of the positions that it leaves.
  double coverage = 0;         ///< The share of the reference's poses at which the estimate has no gap.
  std::optional<Drift> drift;  ///< None if the path is too short.
  std::vector<PoseError> over_time;
};

/// Each pose of the shorter trajectory is paired with the nearest of the other within 10 ms. Throws if that gives fewer
/// than three pairs, or if one is not in order of time.
TrajectoryError compare_trajectories(const Trajectory& estimate, const Trajectory& reference, bool with_scale = false);

struct NamedError {
  std::string name;
  TrajectoryError error;
};

/// A page that needs no other file: the estimates laid over their reference, their errors over time, and a table.
void write_comparison(const std::filesystem::path& file, const Trajectory& reference,
                      std::span<const NamedError> estimates);

}  // namespace plumbline
