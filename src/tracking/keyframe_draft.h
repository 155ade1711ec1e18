// A frame that is to become a keyframe has its pose already. Describing it can therefore wait, and run on any thread.
#pragma once

#include <memory>

#include "tracking/motion_depth.h"
#include "tracking/recovery.h"
#include "tracking/sight.h"
#include "tracking/tracked_frame.h"

namespace plumbline {

struct KeyframeDraft {
  View view;  // Without features.
  std::shared_ptr<const LocalMap> local_map;
  std::optional<Placement> placement;  // In that local map. None if the images did not place the frame.
  Vector6 sweep = Vector6::Zero();
  std::shared_ptr<const Pyramid> octaves;
  std::shared_ptr<const Pyramid> last_octaves;  // Of the frame before, if that is recent and the images placed it.
  SE3 last_camera_from_world;
  // A single camera has one of these: frames to find its depths in, or those that it starts a map with.
  std::vector<Glance> ladder;
  std::vector<RoughDepth> depths;
  bool is_scale_unknown = false;
};

struct DescribedKeyframe {
  NewKeyframe keyframe;
  std::optional<PoseEdge> depth_edge;
  PerKind<Landmarks> fresh;  // What its depths add to the map.
  UsualMatching matching;

  void put_into(TrackedFrame& frame) const {
    frame.keyframe = keyframe;
    frame.depth_edge = depth_edge;
  }
};

// Tells which of the features are landmarks already, and makes landmarks of the others.
DescribedKeyframe describe_keyframe(const Setup& setup, const KeyframeDraft& draft, Description description);

}  // namespace plumbline
