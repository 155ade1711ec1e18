#pragma once

#include <optional>
#include <vector>

#include "features/keypoint.h"
#include "features/pyramid.h"
#include "stereo/epipolar_fit.h"

namespace plumbline {

// What one camera of the pair saw.
struct Eye {
  Pyramid pyramid;
  std::vector<Keypoint> keypoints;
};

// The keypoints that a lens can place: all of them, except at the very rim of a fisheye.
std::vector<Keypoint> usable_keypoints(std::vector<Keypoint> keypoints, const Lens& lens);

// Where the pixels around a left keypoint lie in the right image, to a fraction of a pixel. `guess` and the result are
// ideal pixels. The search is free in both directions, so that the epipolar line is left to check it.
std::optional<Vector2> align_in_right(const StereoPair& pair, const Pyramid& left, const Pyramid& right,
                                      const Keypoint& keypoint, const Vector2& guess);

// The depth of a left keypoint that should have about this one. Zero if the right image does not show it there.
float stereo_depth_near(const StereoPair& pair, const Pyramid& left, const Pyramid& right, const Keypoint& keypoint,
                        double expected_m);

// Gives a depth to each left keypoint that is found in the right image. One without measurable disparity gets a depth
// of thousands of baselines: the stereo error is linear in disparity, so it then says no more than "far away".
// Returns how the matches say that the right camera has turned.
std::optional<EpipolarFit> measure_stereo_depths(const StereoPair& pair, Eye& left, const Eye& right);

}  // namespace plumbline
