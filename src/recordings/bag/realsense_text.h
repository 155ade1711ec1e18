// The RealSense SDK's `key=value;key=value`. Both functions throw an Error, without a name, if a value is missing.
#pragma once

#include <string_view>

#include "recordings/calibration/camera_info.h"

namespace plumbline {

// None for a camera that is not calibrated.
std::optional<CameraInfo> read_realsense_intrinsics(std::string_view text, const std::string& place);

Pose read_realsense_extrinsics(std::string_view text);

}  // namespace plumbline
