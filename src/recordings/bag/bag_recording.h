#pragma once

#include "recordings/open_input.h"

namespace plumbline {

// The camera, the calibration and the IMU in these files, which are the parts of one bag.
FrameSource open_bag(const std::vector<std::filesystem::path>& files, const Input& input, Warnings& warnings);

}  // namespace plumbline
