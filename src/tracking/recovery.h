// Placing a frame by its detected features, when following has failed or has nothing to start from.
#pragma once

#include <optional>

#include "features/features.h"
#include "tracking/placement.h"

namespace plumbline {

struct Guess {
  SE3 camera_from_world;
  double radius_px;          // How far off it may put a landmark.
  bool depth_first = false;  // Improve it by aligning depth, rather than by a wide search for landmarks.
  int step = 1;              // That search takes every n-th landmark.
};

// For a pose that is right to a few pixels.
constexpr double narrow_radius_px = 4;

// Matches by projection, aligns depth, and fits. Needs a local map that has a keyframe, and points into it.
Placement place(const Setup& setup, const Features& features, const LocalMap& local_map, const Guess& guess);

// How matching by descriptors has gone lately.
struct UsualMatching {
  double share = 0;  // Of landmarks found. A pose that finds far fewer is wrong, whatever the depth says.
  int support = 0;
};

struct CameraSearch {
  SE3 predicted;    // camera_from_world, by the motion model.
  SE3 last_known;   // Keyframes near this pose are tried first.
  Trust needed;     // For a pose that follows from the prediction. Any other must be at least plausible.
  int attempt = 0;  // Each attempt tries other keyframes, so that in time all have their turn.
  UsualMatching usual;
};

// Looks for the camera in the local map: where it should be, and then, unless the result is beyond doubt, by depth
// alone, further afield, and by descriptors. Returns the best placement that can be trusted.
std::optional<Placement> search_camera(const Setup& setup, const Features& features, const LocalMap& local_map,
                                       const CameraSearch& search);

}  // namespace plumbline
