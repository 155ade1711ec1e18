#pragma once

#include <functional>

#include "mapping/frame_log.h"
#include "mapping/inertial_chain.h"
#include "mapping/map_scale.h"
#include "mapping/wheel_chain.h"
#include "tracking/tracked_frame.h"

namespace plumbline {

// Where keyframes come faster than they can be mapped, one that others wait behind leaves its adjustment to them.
enum class Pace { thorough, hurried };

// Grows, adjusts and thins the map around the camera.
class Mapper {
 public:
  // Keeps references to both.
  Mapper(const Setup& setup, Atlas& atlas)
      : setup_(setup), atlas_(atlas), calibration_(setup, atlas), inertial_(atlas, setup.base_from_camera) {}

  // Takes each tracked frame, in order, and returns the pose that now stands for it.
  AnchoredPose insert(TrackedFrame frame, Pace pace = Pace::thorough);

  // Whether the last frame has turned or scaled a whole map, since the IMU has found gravity or its size, or has
  // failed.
  [[nodiscard]] bool has_turned_map() const { return has_turned_map_; }

  // To follow an adjustment of a whole map.
  void set_upright() { inertial_.set_upright(); }

  // Bundle adjustment of every map, which also refines the calibration, then every ordinary frame against the result. A
  // large map is adjusted region by region, and `relieve` is called after each, to save and trim the atlas.
  void finish(const std::function<void()>& relieve = [] {});

  // The frames from this entry on were matched in the wrong place, and stay as they are.
  void forget_matches_from(std::size_t entry) { frames_.forget_matches_from(entry); }

  [[nodiscard]] const SelfCalibration& calibration() const { return calibration_; }

 private:
  void count_sightings(const TrackedFrame& frame);
  void place_keyframe(TrackedFrame& frame);
  void map_around(const NewKeyframe& keyframe, Pace pace);
  void grow_around(const NewKeyframe& keyframe);
  void adjust_whole(std::span<const KeyframeId> keyframes, bool calibrates);

  const Setup& setup_;
  Atlas& atlas_;
  SelfCalibration calibration_;
  FrameLog frames_{calibration_};
  InertialChain inertial_;
  WheelChain wheels_{atlas_};
  MapScale scale_{setup_, atlas_};
  std::optional<KeyframeId> newest_loaded_;
  bool has_turned_map_ = false;
};

}  // namespace plumbline
