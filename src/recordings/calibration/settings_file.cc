// The keys of ORB-SLAM's settings files, in both generations, which PLVS and our own calib.yaml share.
// stella_vslam and Replica have other names for a few of them.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "io/text_fields.h"
#include "plumbline/error.h"
#include "recordings/calibration/camera_info.h"
#include "recordings/calibration/readers.h"

namespace plumbline {
namespace {

constexpr auto key_aliases = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"depthmapfactor", "rgbd.depthmapfactor"},
    {"tlr", "stereo.t_c1_c2"},
    {"tbc", "imu.t_b_c1"},
    {"stereo.bf", "camera.bf"},
    {"camera1.width", "camera.width"},
    {"camera1.height", "camera.height"},
    {"camera1.type", "camera.type"},
    // stella_vslam.
    {"camera.cols", "camera.width"},
    {"camera.rows", "camera.height"},
    {"camera.model", "camera.type"},
    {"camera.focal_x_baseline", "camera.bf"},
    {"depthmap_factor", "rgbd.depthmapfactor"},
    {"depth.depthmap_factor", "rgbd.depthmapfactor"},
    {"preprocessing.depthmap_factor", "rgbd.depthmapfactor"},
    {"stereorectifier.k_left", "left.k"},
    {"stereorectifier.d_left", "left.d"},
    {"stereorectifier.r_left", "left.r"},
    {"stereorectifier.k_right", "right.k"},
    {"stereorectifier.d_right", "right.d"},
    {"stereorectifier.r_right", "right.r"},
    // Replica.
    {"camera.w", "camera.width"},
    {"camera.h", "camera.height"},
    {"camera.scale", "rgbd.depthmapfactor"},
});

// Two statements of one baseline may differ by their rounding.
constexpr double max_baseline_mismatch = 0.02;

bool is_matrix_shape(std::string_view key) {
  return (key.ends_with(".rows") || key.ends_with(".cols") || key.ends_with(".dt")) &&
         !to_lower(key).starts_with("camera.");
}

// The newer spelling of a key, in lower case and without a matrix's `.data`.
std::string canonical(std::string_view key) {
  std::string name = to_lower(key);
  if (name.ends_with(".data") || is_matrix_shape(name)) name.erase(name.rfind('.'));
  for (const std::string_view value : {"fx", "fy", "cx", "cy", "k1", "k2", "k3", "k4", "k5", "k6", "p1", "p2"}) {
    if (name.starts_with("camera.") && name.substr(7) == value) name.insert(6, "1");
  }
  for (const auto& [alias, meaning] : key_aliases) {
    if (name == alias) return std::string(meaning);
  }
  return name;
}

std::vector<std::string> list_calibration_keys() {
  std::vector<std::string> keys;
  const auto add = [&](std::string_view groups, std::string_view names) {
    for (const std::string_view group : split_fields(groups, " ")) {
      for (const std::string_view name : split_fields(names, " ")) keys.push_back(fmt::format("{}.{}", group, name));
    }
  };
  add("Camera1 Camera2 Depth", "fx fy cx cy k1 k2 p1 p2 k3 k4 k5 k6");
  add("Camera", "type width height bf fps RGB setup readout");
  add("Camera2", "type width height");
  add("StereoRectifier", "model");
  add("Depth", "width height T_c1_d");
  add("Stereo", "b T_c1_c2");
  add("RGBD", "DepthMapFactor");
  add("LEFT RIGHT", "width height K D R P");
  add("IMU", "T_b_c1 NoiseGyro NoiseAcc GyroWalk AccWalk TimeOffset Frequency");
  add("Base", "T_b_c1");
  add("File", "version");
  return keys;
}

const std::vector<std::string>& calibration_keys() {
  static const std::vector<std::string> keys = list_calibration_keys();
  return keys;
}

class Settings {
 public:
  explicit Settings(const std::vector<Section>& files) : keys_(merge(files)) {}

  void read(const ImageHints& images, Calibration& calibration) const {
    check_spelling();
    calibration.readout_s = keys_.number_or("Camera.readout", calibration.readout_s);
    const bool has_camera = has_group("camera1.") || (!calibration.camera && has_group("camera."));
    // Of a stereo rig's two cameras, the left one may be used alone.
    const bool is_stereo =
        images.sensor == Sensor::stereo || (images.sensor != Sensor::rgbd && describes_stereo(calibration));
    if (const YamlEntry* setup = keys_.find("Camera.setup"))
      calibration.is_mono = to_lower(setup->value) == "monocular";
    if (is_stereo && keys_.has("LEFT.K")) {
      read_rectification(images, calibration);
    } else if (has_camera) {
      calibration.camera = camera("Camera1.", "Camera.", images);
      if (type() == "rectified") drop_lens(calibration);
      if (is_stereo) read_right_camera(images, calibration);
    } else {
      amend(calibration);
    }
    if (is_stereo || (images.sensor ? images.sensor == Sensor::mono : calibration.is_mono)) return;
    if (keys_.has("RGBD.DepthMapFactor") || (has_camera && !calibration.depth_units_per_m)) {
      if (!keys_.has("RGBD.DepthMapFactor")) {
        throw Error(
            fmt::format("{}: the key RGBD.DepthMapFactor is missing. An RGB-D camera needs it: the depth value of one "
                        "metre, such as 1000 for millimetres. For a single camera, add `Camera.setup: monocular`",
                        keys_.file()));
      }
      calibration.depth_units_per_m = keys_.number("RGBD.DepthMapFactor");
    }
    if (keys_.has("Depth.fx") || keys_.has("Depth.T_c1_d")) {
      calibration.depth = camera("Depth.", "Depth.", {});
      calibration.camera_from_depth = to_pose(keys_.transform("Depth.T_c1_d"));
    }
  }

 private:
  static Section merge(const std::vector<Section>& files) {
    std::string names;
    std::vector<YamlEntry> entries;
    for (const Section& file : files) {
      names += (names.empty() ? "" : " and ") + file.file();
      for (YamlEntry entry : file.entries()) {
        if (is_matrix_shape(entry.key)) continue;
        if (canonical(entry.key) != to_lower(entry.key)) entry.key = canonical(entry.key);
        entries.push_back(std::move(entry));
      }
    }
    return {names, std::move(entries)};
  }

  [[nodiscard]] bool has_group(std::string_view prefix) const {
    return std::ranges::any_of(keys_.entries(),
                               [&](const YamlEntry& entry) { return to_lower(entry.key).starts_with(prefix); });
  }

  [[nodiscard]] bool has_baseline() const { return keys_.has("Stereo.b") || keys_.has("Camera.bf"); }

  [[nodiscard]] double baseline_m() const {
    return keys_.has("Stereo.b") ? keys_.number("Stereo.b") : keys_.number("Camera.bf") / keys_.number("Camera1.fx");
  }

  [[nodiscard]] bool describes_stereo(const Calibration& calibration) const {
    if (const YamlEntry* setup = keys_.find("Camera.setup")) return to_lower(setup->value) == "stereo";
    const bool adds_to_stereo = calibration.right && !has_group("camera1.");
    return !keys_.has("RGBD.DepthMapFactor") && (has_baseline() || has_group("camera2.") || adds_to_stereo);
  }

  // Whether anything would change if the file had this key.
  [[nodiscard]] bool lacks(const std::string& key) const {
    if (key == "Stereo.b" || key == "Camera.bf") return !has_baseline() && !keys_.has("Stereo.T_c1_c2");
    constexpr std::array idle = {"Camera.fps",   "Camera.RGB",    "File.version",  "IMU.Frequency",
                                 "Camera2.type", "Camera2.width", "Camera2.height"};
    return !keys_.has(key) && std::ranges::find(idle, key) == idle.end();
  }

  // An optional key that is misspelt would pass for zero, so a near miss is an error even there.
  void check_spelling() const {
    const std::vector<std::string>& known = calibration_keys();
    for (const YamlEntry& entry : keys_.entries()) {
      const std::string typed = to_lower(entry.key);
      if (is_calibration_key(typed)) continue;
      for (const std::string& key : known) {
        const std::string wanted = to_lower(key);
        const std::string older = wanted.starts_with("camera1.") ? "camera" + wanted.substr(7)
                                  : wanted.starts_with("rgbd.")  ? wanted.substr(5)
                                                                 : wanted;
        const bool is_near = typed.size() <= wanted.size() + 1 &&
                             std::min(edit_distance(typed, wanted), edit_distance(typed, older)) <= 1;
        if (is_near && lacks(key)) {
          throw Error(fmt::format("{}: unknown key {}. Did you mean {}?", entry.place, entry.key, key));
        }
      }
    }
  }

  [[nodiscard]] std::string type(const std::string& group = "Camera.") const {
    const YamlEntry* const entry = keys_.find(keys_.has(group + "type") ? group + "type" : "Camera.type");
    std::string name = entry != nullptr ? to_lower(entry->value) : "pinhole";
    if (name == "pinhole" || name == "rectified" || name == "kannalabrandt8") return name;
    if (name == "perspective" || name == "fisheye") return name == "fisheye" ? "kannalabrandt8" : "pinhole";
    throw Error(fmt::format("{}: the camera type '{}' is not supported; expected PinHole, Rectified or KannalaBrandt8",
                            entry->place, entry->value));
  }

  // ORB-SLAM2 has no use for the size, so many of its files lack it.
  [[nodiscard]] Camera camera(const std::string& group, const std::string& size_group, const ImageHints& images) const {
    const Section keys = keys_.below(group), size = keys_.below(size_group);
    const bool has_size = size.has("width") || size.has("height") || images.width == 0;
    Camera camera{has_size ? size.pixels("width") : images.width,
                  has_size ? size.pixels("height") : images.height,
                  keys.number("fx"),
                  keys.number("fy"),
                  keys.number("cx"),
                  keys.number("cy")};
    const bool is_fisheye = type(group) == "kannalabrandt8" && group != "Depth.";
    set_named_lens(camera, is_fisheye ? LensModel::fisheye : LensModel::rational, keys);
    if (camera.lens == LensModel::rational && !keys.has("k5") && !keys.has("p1")) {
      throw Error(fmt::format(
          "{}: k1 to k4 alone are a fisheye's. Add `Camera.type: KannalaBrandt8`, or for a rational lens, k5 and k6",
          keys.at("k4").place));
    }
    return camera;
  }

  void drop_lens(Calibration& calibration) const {
    Camera& camera = *calibration.camera;
    const Camera ideal{camera.width, camera.height, camera.fx, camera.fy, camera.cx, camera.cy};
    if (std::exchange(camera, ideal) == ideal) return;
    calibration.doubts.push_back(
        keys_.file() +
        ": Camera.type is Rectified, so the distortion coefficients are ignored. If the images "
        "are raw, make it PinHole");
  }

  void read_right_camera(const ImageHints& images, Calibration& calibration) const {
    if (type() != "rectified" && (keys_.has("Camera2.fx") || keys_.has("Stereo.T_c1_c2"))) {
      calibration.right = camera("Camera2.", keys_.has("Camera2.width") ? "Camera2." : "Camera.", images);
      calibration.left_from_right = to_pose(keys_.transform("Stereo.T_c1_c2"));
    } else if (has_baseline()) {
      calibration.right = calibration.camera;
      calibration.left_from_right = Pose{.translation = {baseline_m(), 0, 0}};
    } else {
      return;
    }
    const double used_m = to_se3(*calibration.left_from_right).translation.norm();
    for (const auto& [key, per_metre] : {std::pair("Stereo.b", 1.0), std::pair("Camera.bf", calibration.camera->fx)}) {
      const double stated_m = keys_.number_or(key, used_m * per_metre) / per_metre;
      if (std::abs(stated_m - used_m) <= max_baseline_mismatch * used_m) continue;
      calibration.doubts.push_back(
          fmt::format("{}: {} makes the baseline {:.4g} m, but {:.4g} m is used. Remove the wrong one",
                      keys_.at(key).place, key, stated_m, used_m));
    }
  }

  // A file may hold no more than the size or the baseline of cameras that are known.
  void amend(Calibration& calibration) const {
    if (keys_.has("Camera.width"))
      calibration.set_missing_sizes(keys_.pixels("Camera.width"), keys_.pixels("Camera.height"));
    if (!keys_.has("Stereo.b") || !calibration.right) return;
    SE3 mounting = to_se3(calibration.left_from_right.value_or(Pose{.translation = {1, 0, 0}}));
    mounting.translation = mounting.translation.normalized() * baseline_m();
    calibration.left_from_right = to_pose(mounting);
    std::erase_if(calibration.doubts,
                  [](const std::string& doubt) { return doubt.find("Stereo.b") != std::string::npos; });
  }

  // Beside these matrices, the Camera keys describe the images after a rectification that we do not need.
  void read_rectification(const ImageHints& images, Calibration& calibration) const {
    const YamlEntry* const model = keys_.find("StereoRectifier.model");
    const auto read_side = [&](const char* side, double baselines) {
      const Section keys = keys_.below(side), size = keys.has("width") ? keys : keys_.below("Camera.");
      CameraInfo info{
          .place = keys_.file(),
          .width = size.pixels("width"),
          .height = size.pixels("height"),
          .distortion_model = model != nullptr && to_lower(model->value) != "perspective" ? model->value : "",
          .distortion = keys.numbers("D", 4, 14, "k1, k2, p1, p2 and perhaps k3"),
          .is_rectified = images.is_rectified};
      std::ranges::copy(keys.numbers("K", 9, 9, "a 3x3 matrix"), info.camera_matrix.begin());
      std::ranges::copy(keys.numbers("R", 9, 9, "a 3x3 matrix"), info.rectified_from_raw.begin());
      if (keys.has("P") || !has_baseline()) {
        std::ranges::copy(keys.numbers("P", 12, 12, "a 3x4 matrix"), info.projection.begin());
      } else {
        const Camera ideal = camera("Camera1.", "Camera.", images);
        info.projection = {ideal.fx, 0, ideal.cx, -ideal.fx * baselines * baseline_m(), 0, ideal.fy, ideal.cy, 0, 0,
                           0,        1, 0};
      }
      return info;
    };
    const CameraInfo left = read_side("LEFT.", 0), right = read_side("RIGHT.", 1);
    calibration.camera = left.camera();
    calibration.right = right.camera();
    calibration.left_from_right = left_from_right_of(left, right, std::nullopt, calibration.doubts);
  }

  Section keys_;
};

}  // namespace

bool is_calibration_key(std::string_view key) {
  const std::string name = canonical(key);
  return std::ranges::any_of(calibration_keys(), [&](const std::string& known) {
    return known.size() == name.size() && to_lower(known) == name;
  });
}

bool is_settings_file(const Section& file) {
  return std::ranges::any_of(file.entries(), [](const YamlEntry& entry) {
    const std::string key = canonical(entry.key);
    return std::ranges::any_of(std::array{"camera.", "camera1.", "camera2.", "rgbd.", "depth.", "stereo.t_", "imu.",
                                          "base.", "orbextractor."},
                               [&](const char* group) { return key.starts_with(group); }) ||
           key == "stereo.b";
  });
}

void read_settings_files(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration) {
  Settings(files).read(images, calibration);
}

}  // namespace plumbline
