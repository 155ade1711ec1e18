// Cameras, points and line endpoints together. With pose edges alone, it is a pose graph.
#pragma once

#include <vector>

#include "optimize/correction.h"
#include "optimize/inertial_problem.h"
#include "optimize/lens_change.h"
#include "optimize/pose_term.h"
#include "optimize/terms.h"

namespace plumbline {

template <class Kind>
struct BundleLandmarks {
  struct Observation {
    int view;
    int landmark;
    Measurement<Kind> measurement;
    bool is_inlier = true;  // Set by adjust_bundle.
  };

  std::vector<typename Kind::Geometry> in_world;
  std::vector<Observation> observations;
};

struct BundleProblem : PerKind<BundleLandmarks> {
  struct View {
    SE3 camera_from_world;
    bool is_fixed = false;
    Correction correction;               // What its measurements still need. It follows the calibration.
    Vector6 velocity = Vector6::Zero();  // Zero for a view that has no part in the readout time,
    bool shares_yaw = false;             // and false for one that has none in the right camera's yaw.
  };
  struct Edge {
    int target;
    int source;
    UncertainPose target_from_source;
  };

  std::vector<View> views;
  std::vector<Edge> edges;
  InertialProblem inertial;
  // The values that the views' corrections are for. One that is given a deviation is solved for, with that prior.
  Measured readout_s;
  Measured right_yaw_rad;
  std::array<Measured, LensChange::count> lens;
};

struct BundleOptions {
  int rounds = 2;  // Each leaves out the outliers of the one before, and pairs the ends of lines afresh.
  int iterations_per_round = 3;
  double min_relative_gain = 1e-3;
};

struct BundleSummary {
  double initial_cost = 0;  // Of the first round's terms.
  double final_cost = 0;    // Of the last round's.
  int iterations = 0;
};

// Levenberg-Marquardt on the paper's complete objective.
BundleSummary adjust_bundle(const ErrorModel& model, BundleProblem& problem, const BundleOptions& options = {});

}  // namespace plumbline
