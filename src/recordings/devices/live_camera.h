#pragma once

#include <functional>
#include <optional>

#include "recordings/devices/video_mode.h"
#include "recordings/open_input.h"
#include "recordings/rig_fit.h"

namespace plumbline {

constexpr std::string_view camera_prefix = "camera:";

// A camera that is silent for this long counts as unplugged. It may take longer to start.
constexpr int camera_patience_ms = 3000;
constexpr int camera_start_patience_ms = 15000;

struct LiveCamera {
  Sensor sensor = Sensor::rgbd;
  CalibrationSources calibration;
  std::function<std::optional<ShotPair>()> capture;  // As FrameSource::capture.
};

// camera:openni2, camera:/dev/videoN, or camera:FILE, which plays an .oni or a video at its own pace as a camera would.
FrameSource open_live_camera(const Input& input, Warnings& warnings);

// An empty URI stands for the first camera that is plugged in.
LiveCamera open_openni_camera(const std::string& uri, const Input& input, Warnings& warnings);
LiveCamera open_video_camera(const std::filesystem::path& device, VideoMode mode, const Input& input,
                             Warnings& warnings);

}  // namespace plumbline
