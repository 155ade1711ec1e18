#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "plumbline/recording.h"
#include "recordings/odometry_log.h"

namespace plumbline {

// A recording, whatever its layout on disk, or a live camera.
struct FrameSource {
  Rig rig;                             // Fitted to the size of the images.
  std::vector<std::int64_t> times_ns;  // Strictly rising. Empty only for a live camera.
  std::vector<Recording::Stream> streams;

  // The frame owns its pixels. Throws an Error that names the image that is unreadable or does not fit the rig. Calls
  // must not overlap, and are cheapest in order.
  std::function<Frame(std::size_t index)> read;

  // A live camera has this instead. It waits for the next frame. None means that this one was bad, and an Error that
  // there are no more.
  std::function<std::optional<Frame>()> capture;

  // Set if the rig has an IMU. Its samples after one time and up to another that is no earlier, on its own clock.
  std::function<std::vector<ImuSample>(std::int64_t after_ns, std::int64_t until_ns)> read_imu;

  // Set for a bag. Throws an Error if it has no such topic.
  std::function<OdometryLog(const std::string& topic, Warnings& warnings)> read_odometry;
};

}  // namespace plumbline
