// What a single camera has in place of a depth sensor: its own earlier images.
#pragma once

#include <deque>

#include "features/pyramid.h"
#include "tracking/tracked_frame.h"

namespace plumbline {

// A recent frame.
struct Glance {
  std::shared_ptr<const Pyramid> octaves;
  SE3 camera_from_world;
  Vector6 sweep = Vector6::Zero();
};

// The last few frames that differ enough to be worth keeping, the newest first.
class Glances {
 public:
  void add(Glance glance, double scene_depth_m);
  void clear() { glances_.clear(); }
  void change_world(const SE3& new_from_old);
  void rescale(double factor);

  // A few whose distance from this camera grows by steps, so that each tells where to look in the next.
  [[nodiscard]] std::vector<Glance> ladder_from(const SE3& camera_from_world, double scene_depth_m) const;

 private:
  std::deque<Glance> glances_;
};

// Looks for the patch of each unmatched keypoint along its epipolar lines. It starts at the depth of the nearest of the
// `known` points, which are in the keyframe's camera. That guess stands where the glances cannot tell, as in a turn on
// the spot. A keypoint that they should show and do not gets no depth.
std::vector<RoughDepth> depths_from_motion(const Setup& setup, const NewKeyframe& keyframe,
                                           std::span<const Glance> ladder, std::span<const Vector3> known);

}  // namespace plumbline
