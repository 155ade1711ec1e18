// What tracking tells mapping.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "optimize/correction.h"
#include "sparse/atlas.h"
#include "stereo/epipolar_fit.h"
#include "tracking/setup.h"
#include "tracking/wheel_motion.h"

namespace plumbline {

template <class Kind>
struct Sighting {
  LandmarkId<Kind> landmark;
  Measurement<Kind> measurement;
};

template <class Kind>
using Sightings = std::vector<Sighting<Kind>>;

// What a single camera's motion has shown of a keypoint. It places a landmark, but is no measurement.
struct RoughDepth {
  float depth_m = 0;  // Zero for none.
  float doubt = 0;    // As a share of that.
};

struct NewKeyframe {
  View view;
  PerKind<LandmarkIds> matched;                       // One for each feature.
  std::vector<std::shared_ptr<const Patch>> patches;  // One for each keypoint; null for the matched ones.
  std::optional<EpipolarFit> epipolar;
  std::vector<RoughDepth> rough_depths;  // One for each keypoint, or none.
};

struct InertialReport {
  ImuModel imu;
  Motion motion;
  ImuSteps steps;                            // Since the last tracked frame. Empty if the IMU does not join the two.
  std::optional<Vector3> gravity_in_camera;  // Once it is known.
};

// The calibration with which a frame's measurements have been corrected, and the motion that the rest depends on.
struct Exposure {
  Vector6 sweep = Vector6::Zero();
  Vector6 velocity = Vector6::Zero();  // It comes with the next frame.
  Vector3 right_turn_rad = Vector3::Zero();
};

struct TrackedFrame {
  std::int64_t time_ns = 0;
  AnchoredPose pose;  // The first keyframe of a map has no anchor.
  PerKind<Sightings> found;
  PerKind<LandmarkIds> expected;
  std::optional<PoseEdge> depth_edge;
  std::optional<NewKeyframe> keyframe;
  std::optional<InertialReport> inertial;
  bool imu_has_failed = false;       // Nothing that it has said of earlier frames is to be believed either.
  bool imu_is_recalibrated = false;  // What it has said so far rested on a wrong clock or mounting.
  double readout_s = 0;              // As far as it is known by now.
  Exposure exposure;
  Vector6 velocity_before = Vector6::Zero();  // At the tracked frame before this one. Zero if it is unknown.
  PerKind<LandmarkIds> on_own_body;           // They are no part of the world.
  std::optional<WheelReport> wheels;
  double scale = 1;  // As in the last Bearings that tracking had taken up.

  // For a frame that was tracked before its map changed its size.
  void rescale(double factor);
};

// The landmark that a feature of a new keyframe makes, given its place in that camera's frame.
template <class Kind>
Landmark<Kind> make_landmark(const Setup& setup, const NewKeyframe& keyframe, int feature,
                             const typename Kind::Geometry& in_camera);

// A landmark for every feature that has a depth of either kind, and was not matched.
PerKind<Landmarks> make_landmarks_from_depth(const Setup& setup, const NewKeyframe& keyframe);

}  // namespace plumbline
