#pragma once

#include "mapping/frame_log.h"
#include "mapping/inertial_chain.h"
#include "tracking/tracked_frame.h"

namespace plumbline {

// Where keyframes come faster than they can be mapped, one that others wait behind leaves its adjustment to them.
enum class Pace { thorough, hurried };

// Grows, adjusts and thins the map around the camera.
class Mapper {
 public:
  // Keeps references to both.
  Mapper(const Setup& setup, Atlas& atlas) : setup_(setup), atlas_(atlas), inertial_(setup, atlas) {}

  // Takes each tracked frame, in order, and returns the pose that now stands for it.
  AnchoredPose insert(TrackedFrame frame, Pace pace = Pace::thorough);

  // Whether the last frame has turned a whole map, since the IMU has found gravity or has failed.
  [[nodiscard]] bool has_turned_map() const { return has_turned_map_; }

  // To follow an adjustment of a whole map.
  void set_upright() { inertial_.set_upright(); }

  // Full bundle adjustment, which also finds a rolling shutter, then every ordinary frame against the result.
  void finish();

  // Zero unless finish() has found a rolling shutter.
  [[nodiscard]] double readout_s() const { return readout_s_; }

 private:
  void count_sightings(const TrackedFrame& frame);
  void place_keyframe(TrackedFrame& frame);
  void map_around(const NewKeyframe& keyframe, Pace pace);
  void grow_around(const NewKeyframe& keyframe);
  void adjust_whole(MapId map, const Velocities& velocities, bool seeks_readout);

  const Setup& setup_;
  Atlas& atlas_;
  FrameLog frames_;
  InertialChain inertial_;
  bool has_turned_map_ = false;
  double readout_s_ = 0;
};

}  // namespace plumbline
