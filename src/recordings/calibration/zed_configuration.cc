// The factory calibration of a Stereolabs ZED: SN<serial>.conf, with a section for each camera in each video mode.
#include <algorithm>

#include "base/text.h"
#include "recordings/calibration/camera_info.h"
#include "recordings/calibration/readers.h"

namespace plumbline {
namespace {

struct ZedMode {
  const char* name;
  int width;
  int height;
};

constexpr auto zed_modes = std::to_array<ZedMode>({{"HD", 1280, 720},
                                                   {"FHD1200", 1920, 1200},
                                                   {"2K", 2208, 1242},
                                                   {"FHD", 1920, 1080},
                                                   {"VGA", 672, 376},
                                                   {"SVGA", 960, 600},
                                                   {"4K", 3840, 2160},
                                                   {"QHDPLUS", 3200, 1800}});

Section zed_section(const Section& file, const std::string& side, const ZedMode& mode) {
  return file.below(side + "_CAM_" + mode.name + '.');
}

// That of the images, or else the first that the file has.
const ZedMode& choose_zed_mode(const Section& file, const ImageHints& images) {
  return *std::ranges::max_element(zed_modes, {}, [&](const ZedMode& mode) {
    return std::pair(zed_section(file, "LEFT", mode).has("fx"),
                     mode.width == images.width && mode.height == images.height);
  });
}

// Newer files have one lens for all modes in a section of its own, and beside it only an approximation in each mode.
// A fisheye is told by its keys: k1 to k4, and no tangential ones.
Camera read_zed_camera(const Section& file, const std::string& side, const ZedMode& mode) {
  const Section keys = zed_section(file, side, mode), shared = file.below(side + "_DISTO.");
  Camera camera{mode.width, mode.height, keys.number("fx"), keys.number("fy"), keys.number("cx"), keys.number("cy")};
  const Section& lens = shared.number_or("k1", 0) != 0 ? shared : keys;
  const bool is_fisheye = lens.has("k4") && !lens.has("p1") && !lens.has("k5");
  set_named_lens(camera, is_fisheye ? LensModel::fisheye : LensModel::rational, lens);
  return camera;
}

}  // namespace

bool is_zed_configuration(const Section& file) {
  return std::ranges::any_of(file.entries(),
                             [](const YamlEntry& entry) { return to_lower(entry.key).starts_with("left_cam_"); });
}

void read_zed_configurations(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration) {
  const Section& file = files.back();
  const ZedMode& mode = choose_zed_mode(file, images);
  calibration.camera = read_zed_camera(file, "LEFT", mode);
  calibration.right = read_zed_camera(file, "RIGHT", mode);

  // A rotation vector and a translation in millimetres, which take points from the left camera to the right one.
  const Section stereo = file.below("STEREO.");
  const auto value = [&](const std::string& key) {
    return stereo.number_or(key + '_' + mode.name, stereo.number_or(key, 0));
  };
  Vector6 twist = Vector6::Zero();
  twist.head<3>() = Vector3(value("RX"), value("CV"), value("RZ"));
  const SE3 right_from_left{SE3::exp(twist).rotation,
                            Vector3(-stereo.number("Baseline"), value("TY"), value("TZ")) / 1000};
  calibration.left_from_right = to_pose(right_from_left.inverse());
}

}  // namespace plumbline
