#pragma once

#include "io/warnings.h"
#include "plumbline/recording.h"

namespace plumbline {

// Wide enough for rounded timestamps and for motion capture at 50 Hz.
constexpr std::int64_t given_pose_tolerance_ns = 10'000'000;

// The file of --poses as world_from_camera. If a few of the recording's frames show that it is in another convention,
// it is converted, with a warning. This starts a loop over the recording.
Trajectory read_given_poses(const std::filesystem::path& file, Recording& recording, Warnings& warnings);

}  // namespace plumbline
