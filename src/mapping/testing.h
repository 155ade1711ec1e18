// For tests: tracking and mapping in turn, on one thread.
#pragma once

#include "mapping/mapper.h"
#include "mapping/neighbourhood.h"
#include "mapping/renewal.h"
#include "tracking/testing.h"

namespace plumbline {

struct SparseSlam {
  explicit SparseSlam(std::uint64_t seed = 1, int points = 900) : room(seed, points) {}

  // Returns the keyframe that the frame became, if any.
  KeyframeId see(Features features) {
    FeaturesAlone sight(std::move(features));
    Tracker::Result result = tracker.track(frame_time_ns(frame++), sight);
    if (!result.frame) return KeyframeId::none;
    const AnchoredPose pose = mapper.insert(std::move(*result.frame));
    if (result.wants_local_map) {
      LocalMap local_map = copy_local_map(atlas, neighbourhood_of(atlas, pose.anchor));
      hide_outdated_views(atlas, local_map);
      tracker.adopt(std::move(local_map), tracker.newest_keyframe(),
                    atlas.camera_from_world(pose).inverse() * tracker.motion().last_pose());
    }
    return result.estimate.is_keyframe ? pose.anchor : KeyframeId::none;
  }

  void sweep(double from_rad, double to_rad, int frames, int mono_every = 0) {
    for (int i = 0; i < frames; ++i)
      see(room.observe(RoundRoom::pose_at(std::lerp(from_rad, to_rad, 1.0 * i / frames)), mono_every));
  }

  RoundRoom room;
  Atlas atlas;
  Tracker tracker = tracker_without_recognition(room);
  Mapper mapper{room.setup, atlas};
  int frame = 0;
};

}  // namespace plumbline
