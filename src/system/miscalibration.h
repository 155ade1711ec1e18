#pragma once

#include <string>
#include <vector>

#include "plumbline/results.h"

namespace plumbline {

// A warning for each part of the given calibration that a run has shown to be clearly wrong.
std::vector<std::string> name_miscalibrations(const FoundCalibration& found, double given_imu_offset_s);

}  // namespace plumbline
