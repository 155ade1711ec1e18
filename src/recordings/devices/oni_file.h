// OpenNI's recordings. They are read here rather than through OpenNI2, whose player refuses a file that was cut off and
// tells a frame's time only by decoding it.
#pragma once

#include "recordings/open_input.h"
#include "recordings/rig_fit.h"

namespace plumbline {

constexpr std::string_view oni_signature = "NI10";

FrameSource open_oni_file(const Input& input, Warnings& warnings);

// OpenNI knows of a camera only its field of view. Warns unless calibration files replace that.
CalibrationSources openni_calibration(const Input& input, int width, int height,
                                      std::array<double, 2> field_of_view_rad, double depth_units_per_m,
                                      Warnings& warnings);

}  // namespace plumbline
