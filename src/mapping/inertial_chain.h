#pragma once

#include "tracking/tracked_frame.h"

namespace plumbline {

// Links this recording's keyframes by what the IMU measured between them, and keeps its maps upright.
class InertialChain {
 public:
  // Keeps a reference to the atlas. With a base, a map's world is that of its first base, and is only tilted.
  InertialChain(Atlas& atlas, const std::optional<SE3>& base_from_camera)
      : atlas_(atlas), base_from_camera_(base_from_camera) {}

  // Takes each tracked frame, in order, once its pose and any keyframe are in the atlas. Returns whether it has turned
  // a whole map.
  bool add(const TrackedFrame& frame, const AnchoredPose& pose);

  // Turns each map about its origin until gravity points down. A loaded map keeps its world frame.
  void set_upright();

 private:
  void link(const TrackedFrame& frame);
  bool learn_gravity(const InertialReport& report, const AnchoredPose& pose);
  [[nodiscard]] SE3 upright_origin(const Vector3& gravity_in_camera) const;
  void forget_imu(bool turns_back);
  void turn_map(const Keyframe& origin, const SE3& origin_from_new_world);
  [[nodiscard]] bool is_own(const Keyframe& keyframe) const {
    return first_keyframe_ != KeyframeId::none && keyframe.id >= first_keyframe_;
  }

  Atlas& atlas_;
  std::optional<SE3> base_from_camera_;
  KeyframeId first_keyframe_ = KeyframeId::none;
  KeyframeId previous_ = KeyframeId::none;
  ImuSteps steps_;  // Since that keyframe.
  MapId map_with_gravity_ = MapId::none;
  bool has_failed_ = false;
};

}  // namespace plumbline
