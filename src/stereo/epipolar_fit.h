// How the right camera has turned, as far as that moves matches off their epipolar lines. A turn about the vertical
// does not: it looks like a disparity, and is left to bundle adjustment.
#pragma once

#include <optional>
#include <vector>

#include "stereo/stereo_pair.h"

namespace plumbline {

struct EpipolarMatch {
  Bearing left;
  Bearing right;
  double sigma_px;
};

// The turn that the pair's right camera still needs, about the baseline and about the optical axis.
struct EpipolarFit {
  Vector2 turn_rad;
  Vector2 sigma_rad;
};

// None from too few matches.
std::optional<EpipolarFit> fit_epipolar_turn(const StereoPair& pair, const std::vector<EpipolarMatch>& matches);

}  // namespace plumbline
