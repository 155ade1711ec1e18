// Files that calibration tools leave beside the calibration, and what to give in their place.
#include <fmt/format.h>

#include "io/binary_file.h"
#include "io/input_file.h"
#include "recordings/calibration/readers.h"

namespace plumbline {
namespace {

struct LookAlike {
  std::string_view mark;
  std::string_view what;
  std::string_view advice;
};

constexpr std::string_view give_camchain = "Give the camchain YAML that Kalibr wrote beside it, and the IMU's YAML";
constexpr std::string_view write_settings = "Write its values into a calib.yaml, with keys such as Camera1.fx";

// By their first bytes.
constexpr auto binary_look_alikes = std::to_array<LookAlike>({
    {"%PDF", "a printed report", "If it is Kalibr's, give the camchain YAML that was written beside it"},
    {"\x1F\x8B", "an archive",
     "Unpack it. Of ROS's calibrationdata.tar.gz, give ost.yaml, or left.yaml and right.yaml"},
    {"PK\x03\x04", "an archive, or NumPy's .npz", write_settings},
    {"\x93NUMPY", "a NumPy array", write_settings},
    {"MATLAB", "a file of MATLAB", write_settings},
});

constexpr auto text_look_alikes = std::to_array<LookAlike>({
    {"Camera-system parameters", "Kalibr's printed report", give_camchain},
    {"Normalized Residuals", "Kalibr's printed report", give_camchain},
    {"Transformation (cam0)", "Kalibr's printed report", give_camchain},
    {"target_type", "the description of Kalibr's target", give_camchain},
    {"Intrinsic of \"", "the report of rs-enumerate-devices",
     "Give a recording of the RealSense Viewer as the input, which holds its calibration, or a camera_info as --calib"},
    {"Default intrinsics", "DepthAI's printed report",
     "Give the camera_info of each camera, as `ros2 topic echo` prints it"},
    {"BoardSize_Width", "the input of OpenCV's calibration sample", "Give the file that it wrote, out_camera_data.xml"},
    {"K = [", "what ROS's camera_calibration prints", "Give the ost.yaml or ost.txt that it saves"},
    {"rosbag2_bagfile_information", "part of a bag", "Give its folder as the input"},
});

}  // namespace

void refuse_look_alike(const std::filesystem::path& file) {
  const auto refuse = [&](const LookAlike& kind) {
    throw Error(fmt::format("{} is {}, and no calibration file. {}", file.string(), kind.what, kind.advice));
  };
  const std::string head = read_head(file);
  if (head.empty()) return;
  for (const LookAlike& kind : binary_look_alikes) {
    if (head.starts_with(kind.mark)) refuse(kind);
  }
  const std::string text = read_text(file, max_yaml_bytes);
  for (const LookAlike& kind : text_look_alikes) {
    if (text.find(kind.mark) != std::string::npos) refuse(kind);
  }
}

Section read_calibration_file(const std::filesystem::path& file) {
  try {
    return {file, read_yaml(file)};
  } catch (const Error&) {
    refuse_look_alike(file);
    throw;
  }
}

}  // namespace plumbline
