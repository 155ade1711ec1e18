// Every option, declared once. Each struct's describe() gives a visitor the key, the field, what it may hold and what
// it means; config files, `--set`, validation, `plumbline options` and the options page all come from that.
#pragma once

#include <filesystem>
#include <initializer_list>
#include <string>
#include <string_view>

namespace plumbline {

/// The values that a number may take, both ends included.
struct OptionRange {
  double min;
  double max;
};

/// The names of an enumeration's values, in their order.
using OptionChoices = std::initializer_list<std::string_view>;

enum class KeypointDevice { cpu, opencl };

struct KeypointOptions {
  int count = 0;
  int levels = 8;
  double scale_factor = 1.2;
  int fast_threshold = 20;
  int fast_threshold_min = 7;
  KeypointDevice device = KeypointDevice::cpu;

  template <class Visitor>
  void describe(Visitor& option) {
    option("count", count, OptionRange{0, 20000}, "Keypoints per keyframe. 0 follows the image size: 1000 at VGA.");
    option("levels", levels, OptionRange{1, 12}, "Levels of the image pyramid.");
    option("scale_factor", scale_factor, OptionRange{1.05, 2}, "Size of a pyramid level over that of the next.");
    option("fast_threshold", fast_threshold, OptionRange{1, 200}, "Contrast of a corner, in grey levels.");
    option("fast_threshold_min", fast_threshold_min, OptionRange{1, 200}, "The same, where corners are scarce.");
    option("device", device, OptionChoices{"cpu", "opencl"}, "Where they are found. Both give the same keypoints.");
  }
};

struct LineOptions {
  bool enabled = true;
  int count = 100;
  int levels = 3;
  double min_length_px = 20;
  double match_ratio = 0.8;

  template <class Visitor>
  void describe(Visitor& option) {
    option("enabled", enabled, "Track and map line segments beside points.");
    option("count", count, OptionRange{1, 2000}, "Segments kept per keyframe.");
    option("levels", levels, OptionRange{1, 12}, "Pyramid levels searched for segments; at most keypoints.levels.");
    option("min_length_px", min_length_px, OptionRange{5, 1000}, "Shorter segments are ignored.");
    option("match_ratio", match_ratio, OptionRange{0.1, 1}, "Best over second-best descriptor distance of a match.");
  }
};

/// A stereo rig derives all but the last of these from its baseline and its focal length.
struct DepthOptions {
  double noise_base_m = 0.0012;
  double noise_growth_per_m = 0.0019;
  double noise_origin_m = 0.4;
  double virtual_baseline_m = 0.08;
  double disparity_sigma_px = 0.25;

  template <class Visitor>
  void describe(Visitor& option) {
    option("noise_base_m", noise_base_m, OptionRange{1e-5, 1}, "RGB-D noise is base + growth * (z - origin)^2.");
    option("noise_growth_per_m", noise_growth_per_m, OptionRange{0, 1}, "The growth in that formula.");
    option("noise_origin_m", noise_origin_m, OptionRange{0, 10}, "The origin in that formula.");
    option("virtual_baseline_m", virtual_baseline_m, OptionRange{0.005, 5}, "Turns an RGB-D depth into a disparity.");
    option("disparity_sigma_px", disparity_sigma_px, OptionRange{0.01, 5}, "Noise of a stereo rig's disparities.");
  }
};

enum class PointError { mono, stereo, stereo_depth_aware, depth };
enum class LineBackprojection { off, scalar, vector };
enum class Loss { huber, cauchy };

/// The error terms that tracking and bundle adjustment minimise.
struct ErrorOptions {
  PointError point = PointError::stereo;
  LineBackprojection line_backprojection = LineBackprojection::vector;
  double line_mu = 0.3;
  Loss loss = Loss::huber;
  double point_sigma_px = 1;
  double line_sigma_px = 1;

  template <class Visitor>
  void describe(Visitor& option) {
    option("point", point, OptionChoices{"mono", "stereo", "stereo_depth_aware", "depth"},
           "The error of a keypoint that has a depth.");
    option("line_backprojection", line_backprojection, OptionChoices{"off", "scalar", "vector"},
           "The 3D error of a segment that has depth.");
    option("line_mu", line_mu, OptionRange{0, 1}, "Weight of the endpoint distance in that error.");
    option("loss", loss, OptionChoices{"huber", "cauchy"}, "The robust cost function.");
    option("point_sigma_px", point_sigma_px, OptionRange{0.05, 20}, "Noise of a keypoint, at the finest level.");
    option("line_sigma_px", line_sigma_px, OptionRange{0.05, 20}, "Noise of a segment's ends, at the finest level.");
  }
};

struct TrackingOptions {
  bool depth_alignment = true;
  bool subpixel = true;
  bool depth_time_correction = true;
  bool stereo_every_frame = true;
  double new_map_after_s = 0.5;
  int points = 300;
  int lines = 50;
  bool self_calibration = true;

  template <class Visitor>
  void describe(Visitor& option) {
    option("points", points, OptionRange{20, 20000}, "Points followed in each frame, at most.");
    option("lines", lines, OptionRange{1, 2000}, "Segments followed in each frame, at most.");
    option("depth_alignment", depth_alignment, "Align depth images, which holds the pose where features run out.");
    option("subpixel", subpixel, "Refine each keypoint that a descriptor has matched against its landmark's patch.");
    option("depth_time_correction", depth_time_correction, "Allow for motion between the colour and depth images.");
    option("stereo_every_frame", stereo_every_frame, "Follow points into the right image of every frame.");
    option("new_map_after_s", new_map_after_s, OptionRange{0, 1e9}, "A camera lost for this long starts a new map.");
    option("self_calibration", self_calibration, "Estimate the IMU's clock and mounting, and the right camera's turn.");
  }
};

/// For a rig that has an IMU.
struct ImuOptions {
  bool enabled = true;
  double noise_scale = 4;
  double max_blind_s = 5;

  template <class Visitor>
  void describe(Visitor& option) {
    option("enabled", enabled, "Use the rig's IMU, if it has one.");
    option("noise_scale", noise_scale, OptionRange{0.1, 1000}, "White noise in motion, over the calibrated one.");
    option("max_blind_s", max_blind_s, OptionRange{0, 60}, "How long the IMU alone may carry the pose.");
  }
};

/// For a rig that has a base, and frames that bring its odometry.
struct WheelOptions {
  bool enabled = true;
  double max_blind_m = 20;

  template <class Visitor>
  void describe(Visitor& option) {
    option("enabled", enabled, "Use the base's odometry, if there is any.");
    option("max_blind_m", max_blind_m, OptionRange{0, 1e4}, "How far the wheels alone may carry the pose.");
  }
};

struct MappingOptions {
  int window_keyframes = 10;
  bool final_adjustment = true;
  bool rolling_shutter = true;
  bool smooth_path = true;

  template <class Visitor>
  void describe(Visitor& option) {
    option("window_keyframes", window_keyframes, OptionRange{1, 100}, "Keyframes moved by local bundle adjustment.");
    option("final_adjustment", final_adjustment,
           "At the end of a recording, adjust the whole map and smooth the path.");
    option("rolling_shutter", rolling_shutter, "In that adjustment, look for a rolling shutter and correct for it.");
    option("smooth_path", smooth_path, "Take the jitter out of the final trajectory. With an IMU, that does it.");
  }
};

struct LoopOptions {
  bool enabled = true;

  template <class Visitor>
  void describe(Visitor& option) {
    option("enabled", enabled, "Close loops, and merge maps that meet.");
  }
};

enum class DenseMethod { none, octree, multiscale, octomap, tsdf, esdf };

struct DenseOptions {
  DenseMethod method = DenseMethod::octree;
  double voxel_m = 0;
  double range_m = 0;
  int pixel_step = 2;
  bool carving = true;
  bool association = false;
  int keyframes_per_update = 2;
  int max_memory_mb = 4096;
  double max_distance_m = 2;
  double robot_height_m = 1.5;
  double robot_radius_m = 0.2;
  double max_step_m = 0.05;
  double max_slope_deg = 15;
  bool keep_current = true;

  template <class Visitor>
  void describe(Visitor& option) {
    option("method", method, OptionChoices{"none", "octree", "multiscale", "octomap", "tsdf", "esdf"},
           "How depth images are fused.");
    option("voxel_m", voxel_m, OptionRange{0, 10},
           "Edge of a voxel. 0: 0.01 (octomap and esdf: 0.05) for RGB-D; stereo follows the baseline.");
    option("range_m", range_m, OptionRange{0, 1000}, "Deepest depth to fuse. 0: 4 for RGB-D, up to 40 baselines.");
    option("pixel_step", pixel_step, OptionRange{1, 16}, "Every n-th pixel of every n-th row is fused.");
    option("carving", carving, "Remove surfaces that later views see through. octomap and esdf always do.");
    option("association", association, "octree: a point joins the voxel that its pixel already shows.");
    option("keyframes_per_update", keyframes_per_update, OptionRange{1, 100}, "Keyframes fused in one batch.");
    option("max_memory_mb", max_memory_mb, OptionRange{1, 1e6}, "The most for dense tiles. memory_mb replaces it.");
    option("max_distance_m", max_distance_m, OptionRange{0.01, 100}, "esdf: larger distances are given as this.");
    option("robot_height_m", robot_height_m, OptionRange{0.2, 100}, "A floor plan shows obstacles up to this height.");
    option("robot_radius_m", robot_radius_m, OptionRange{0, 100}, "A floor plan is free this far around the path.");
    option("max_step_m", max_step_m, OptionRange{0.01, 10}, "A higher step in the ground is an obstacle.");
    option("max_slope_deg", max_slope_deg, OptionRange{0, 45}, "Steeper ground is an obstacle.");
    option("keep_current", keep_current, "Also fuse what other frames than keyframes show to have changed.");
  }
};

enum class BorderLines { off, confirmed, all };

/// Splits the octree map into objects and surfaces. It needs an RGB-D rig.
struct SegmentationOptions {
  bool enabled = false;
  BorderLines lines = BorderLines::confirmed;
  double crease_deg = 20;

  template <class Visitor>
  void describe(Visitor& option) {
    option("enabled", enabled, "Split the octree map into objects and surfaces.");
    option("lines", lines, OptionChoices{"off", "confirmed", "all"},
           "Image lines that are borders: those along which the depth steps or folds, or all.");
    option("crease_deg", crease_deg, OptionRange{5, 90}, "A concave fold sharper than this is a border.");
  }
};

struct Options {
  int threads = 0;
  bool realtime = false;
  KeypointOptions keypoints;
  LineOptions lines;
  DepthOptions depth;
  ErrorOptions errors;
  TrackingOptions tracking;
  ImuOptions imu;
  MappingOptions mapping;
  LoopOptions loops;
  DenseOptions dense;
  SegmentationOptions segmentation;
  int memory_mb = 0;
  WheelOptions wheels;

  template <class Visitor>
  void describe(Visitor& option) {
    option("threads", threads, OptionRange{0, 1024}, "Most threads to use, the caller's included. 0: one per stage.");
    option("realtime", realtime, "Never let tracking wait for mapping. Reruns then differ slightly.");
    option("memory_mb", memory_mb, OptionRange{0, 1e7}, "Budget of the whole process. 0: a share of the machine's.");
    option.group("keypoints", keypoints);
    option.group("lines", lines);
    option.group("depth", depth);
    option.group("errors", errors);
    option.group("tracking", tracking);
    option.group("imu", imu);
    option.group("wheels", wheels);
    option.group("mapping", mapping);
    option.group("loops", loops);
    option.group("dense", dense);
    option.group("segmentation", segmentation);
  }

  /// Sets one option from text, as in set("dense.voxel_m", "0.02"). An unknown key's error suggests the nearest one.
  void set(std::string_view key, std::string_view value);

  /// Sets the few options that trade accuracy against CPU time: "fast", "balanced", which is the defaults, or
  /// "accurate".
  void use_preset(std::string_view name);

  /// Sets the options that a YAML config file names.
  void load(const std::filesystem::path& file);

  /// Throws an Error that names the first option outside its range, or two that exclude each other.
  void validate() const;

  /// Every option with its meaning, as a valid config file.
  [[nodiscard]] std::string to_yaml() const;
};

}  // namespace plumbline
