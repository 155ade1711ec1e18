// What nearly every frame takes: landmarks are looked for only where they should be, and nothing is detected.
#pragma once

#include <span>

#include "tracking/landmark_choice.h"
#include "tracking/placement.h"
#include "tracking/sight.h"

namespace plumbline {

struct LastFrame {
  const Pyramid& octaves;
  SE3 camera_from_world;
};

// Improves a prediction that may be tens of pixels off to one within a pixel or two, by following a few coarse windows
// from the last frame. That frame has much the same blur and exposure, which a landmark's own patch may not.
SE3 steer_by_last_frame(const Setup& setup, const LocalMap& local_map, std::span<const int> points,
                        const LastFrame& last, const Sight& sight, const SE3& predicted);

// Points as patches and lines as edges, each within a few pixels of where this pose and the placement's sweep put it.
void follow_landmarks(const Setup& setup, const LocalMap& local_map, const PerKind<LandmarkIndices>& chosen,
                      Sight& sight, const SE3& camera_from_world, Placement& placement);

struct Outlook {
  SE3 predicted;  // camera_from_world.
  double scene_depth_m = 1;
  Vector6 sweep = Vector6::Zero();
};

// Follows and fits, from a pose that is right to a few pixels.
Placement follow_camera(const Setup& setup, const LocalMap& local_map, const PerKind<LandmarkIndices>& chosen,
                        Sight& sight, const SE3& steered, const Outlook& outlook);

// If it is not, the frame is a case for recovery.
bool is_beyond_doubt(const Placement& followed);

}  // namespace plumbline
