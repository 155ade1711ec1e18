// The plain values that SLAM and dense mapping hand out. Lengths are in metres.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace plumbline {

/// A rigid transform. `a_from_b` takes coordinates in frame b to frame a. Cameras have x right, y down, z forward.
struct Pose {
  std::array<double, 3> translation{0, 0, 0};
  std::array<double, 4> rotation_xyzw{0, 0, 0, 1};  ///< A unit quaternion.
};

struct StampedPose {
  std::int64_t time_ns = 0;
  Pose world_from_camera;
};

using Trajectory = std::vector<StampedPose>;

enum class TrackingState {
  waiting,   ///< No frame so far has held enough to start a map.
  tracking,  ///< The frame has a pose.
  lost,      ///< The frame could not be placed. The next ones may be.
  inertial,  ///< The images said nothing, and the pose is the IMU's alone.
  wheels,    ///< The images said nothing, and the wheels carry the pose.
};

/// What became of one sensor's word on a frame.
enum class Belief : std::uint8_t {
  absent,    ///< The rig has no such sensor, or it had nothing to say.
  believed,  ///< It has its part in the pose.
  doubted,   ///< It is at odds with another, and which of them is right is not known yet.
  rejected,  ///< The others contradict it. It is believed again when it agrees again.
  repeated,  ///< Its image is the same as the one before, bit for bit.
};

struct Beliefs {
  Belief image = Belief::absent;
  Belief depth = Belief::absent;  ///< For a stereo rig, the right image.
  Belief imu = Belief::absent;
  float moving_share = 0;  ///< Of the view: what moves by itself or with the camera, and is left out.
  Belief wheels = Belief::absent;
};

/// What tracking made of one frame. The pose and its covariance mean something only if it has_pose().
struct Estimate {
  std::int64_t time_ns = 0;
  TrackingState state = TrackingState::waiting;
  Pose world_from_camera;
  /// Row-major 6×6, laid out as in ROS: position, then rotation about the world's x, y and z axes, in radians.
  /// It is relative to the map around the camera, so it does not include that map's own drift.
  std::array<double, 36> covariance{};
  int matched_points = 0;
  int matched_lines = 0;
  bool is_keyframe = false;
  /// Of the body, in the world's axes, in m/s. Only with an IMU, once that has been initialised.
  std::optional<std::array<double, 3>> velocity;
  /// The same pose without the jumps of loop closures and relocalisations. It drifts instead, like wheel odometry.
  Pose odometry_from_camera;
  /// Where the matched points and lines are in Frame::image: (x, y), and (x, y) of both ends.
  std::vector<std::array<float, 2>> point_pixels;
  std::vector<std::array<float, 4>> line_pixels;
  /// The map whose world frame the pose is in, or -1 without a pose. Maps count up from 0 in the order of their start.
  /// Poses of different maps have nothing to do with each other.
  int map = -1;
  /// The pose does not continue the last one: it is in another map, was found again, or the map has been corrected.
  bool has_jumped = false;
  /// The sensors leave some direction open, or are at odds. The covariance is large in those directions.
  bool is_guessed = false;
  Beliefs beliefs;
  /// When only localising: the camera is outside the map, and the pose drifts until it is back.
  bool is_bridging = false;
  /// A single camera has nothing to measure lengths with so far: they are in the map's own unit, not in metres.
  bool is_scale_unknown = false;

  [[nodiscard]] bool has_pose() const { return state != TrackingState::waiting && state != TrackingState::lost; }
};

struct MapPoint {
  std::array<float, 3> position{};
  std::array<std::uint8_t, 3> rgb{};
};

struct MapLine {
  std::array<float, 3> start{};
  std::array<float, 3> end{};
  std::array<std::uint8_t, 3> rgb{};
};

struct SparseMap {
  Trajectory keyframes;
  std::vector<MapPoint> points;
  std::vector<MapLine> lines;
  std::vector<int> keyframe_ids;          ///< One for each keyframe. An id stays with its keyframe for good.
  std::vector<std::array<int, 2>> loops;  ///< Indices of the keyframes that a loop closure or a merge has joined.
};

/// Names a segment of the dense map. Zero stands for none.
using Label = std::uint16_t;

struct CloudPoint {
  std::array<float, 3> position{};
  std::array<float, 3> normal{};  ///< Of unit length, towards the side from which the surface was seen.
  std::array<std::uint8_t, 3> rgb{};
  Label label = 0;
};

using Cloud = std::vector<CloudPoint>;

enum class SegmentKind : std::uint8_t { object, floor, wall, ceiling };

/// The smallest box that stands level around a thing. Its origin is its centre, x its longer side, and z up.
struct UprightBox {
  Pose world_from_box;
  std::array<float, 3> size_m{};  ///< Length, width and height.
};

/// An object or a surface: the points of the dense map that have one label.
struct MapSegment {
  Label id = 0;
  int size = 0;  ///< In points.
  std::array<float, 3> centroid{};
  std::array<float, 3> box_min{};  ///< The bounding box, along the world's axes.
  std::array<float, 3> box_max{};
  std::vector<Label> merged_ids;  ///< Earlier labels that have turned out to be this segment.
  SegmentKind kind = SegmentKind::object;
  UprightBox upright_box{};
};

/// The segment that each pixel of a frame shows, row by row, in the image as the camera delivered it.
struct LabelImage {
  std::int64_t time_ns = 0;
  int width = 0;
  int height = 0;
  std::vector<Label> labels;
};

struct Timing {
  double median_ms = 0;
  double p99_ms = 0;
  double mean_ms = 0;
};

/// A value and its standard deviation.
struct Measured {
  double value = 0;
  double sigma = 0;
};

/// What a run has found out about its rig. A value is missing where the rig has no such part, or the motion did not
/// show it. A turn is a rotation vector about the camera's axes, from the given calibration to the found one.
struct FoundCalibration {
  std::optional<Measured> imu_time_offset_s;  ///< The whole of Imu::time_offset_s.
  std::optional<std::array<Measured, 3>> imu_turn_rad;
  std::optional<std::array<Measured, 3>> right_turn_rad;
  std::optional<Measured> readout_s;
  std::optional<Measured> wheel_scale;               ///< True metres for each metre that the wheels report.
  std::optional<Measured> focal_px;                  ///< Of a lens that was guessed.
  std::optional<std::array<Measured, 2>> centre_px;  ///< Its principal point.
  std::optional<Measured> radial_k1;                 ///< What its distortion has beyond that of the guess.
  std::optional<Measured> radial_k2;
};

struct Statistics {
  int frames = 0;
  int tracked = 0;
  int keyframes = 0;
  int points = 0;
  int lines = 0;
  int maps = 0;
  int loops = 0;
  int relocalisations = 0;
  int inertial_frames = 0;  ///< Those of the tracked frames whose pose is the IMU's alone.
  bool is_upright = false;  ///< Whether the z axis of the largest map points up.
  double readout_ms = 0;    ///< From a rolling shutter's top row to its bottom one, if finish() has found one.
  Timing track;             ///< Per frame, from decoded images to pose.
  Timing map;               ///< Per keyframe: the growth and adjustment of the sparse map.
  Timing integrate;         ///< Per keyframe, from decoded images to updated voxels.
  Timing segment;           ///< Per keyframe, from those to updated labels.
  std::vector<std::string> warnings;
  FoundCalibration calibration;
  int wheel_frames = 0;           ///< Those of the tracked frames whose pose the wheels carried.
  bool is_scale_unknown = false;  ///< As in Estimate, of the largest map.
};

/// The largest map at one moment.
struct Snapshot {
  Trajectory trajectory;
  SparseMap sparse_map;
  Statistics statistics;  ///< Without the dense map's timings and warning.
};

}  // namespace plumbline
