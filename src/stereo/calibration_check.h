// Holds the calibration against matches that were found without it.
#pragma once

#include <optional>
#include <string>

#include "stereo/stereo_points.h"

namespace plumbline {

struct CalibrationVerdict {
  double median_offset_px = 0;  // Of the matches from their epipolar lines.
  bool is_swapped = false;
  bool is_one_camera = false;

  // Throws an Error if the cameras are swapped or the same. Returns a warning if matches lie off their epipolar lines.
  [[nodiscard]] std::optional<std::string> complaint() const;
};

// None if these images have too little in common to tell.
std::optional<CalibrationVerdict> judge_calibration(const StereoPair& pair, const Eye& left, const Eye& right);

}  // namespace plumbline
