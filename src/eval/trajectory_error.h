// The error measures of Sturm et al., "A Benchmark for the Evaluation of RGB-D SLAM Systems", 2012, with the
// conventions of the evo package: `evo_ape tum REFERENCE ESTIMATE -a` and `evo_rpe tum REFERENCE ESTIMATE`.
#pragma once

#include "plumbline/results.h"

namespace plumbline {

// Fewer do not determine an alignment.
constexpr std::size_t min_pose_pairs = 3;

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

struct TrajectoryError {
  int pairs = 0;
  PoseErrors absolute;  // After the rigid motion, without scale, that brings the positions closest together.
  PoseErrors relative;  // Of the motion from each paired pose to the next.
};

// Each pose of the shorter trajectory is paired with the nearest of the other within 10 ms. Both are sorted by time.
// Throws if that gives too few pairs.
TrajectoryError compare_trajectories(const Trajectory& estimate, const Trajectory& reference);

// Which of the two turns as the other does only if its quaternions are read with the scalar first.
enum class ScalarFirst { neither, estimate, reference };
ScalarFirst find_scalar_first(const Trajectory& estimate, const Trajectory& reference);

}  // namespace plumbline
