#pragma once

#include "geometry/types.h"
#include "plumbline/options.h"

namespace plumbline {

// Neighbouring pixels show one surface unless their depths differ by more than this slope (83°) and the noise explain.
constexpr float steepest_slope = 8;

// The axial noise of a depth camera (Nguyen, Izadi and Lovell 2012).
inline double depth_sigma_m(double depth_m, const DepthOptions& options) {
  return options.noise_base_m + options.noise_growth_per_m * square(depth_m - options.noise_origin_m);
}

}  // namespace plumbline
