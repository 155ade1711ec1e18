#include "mapping/inertial_chain.h"

#include "geometry/so3.h"

namespace plumbline {

bool InertialChain::add(const TrackedFrame& frame, const AnchoredPose& pose) {
  if (frame.keyframe && first_keyframe_ == KeyframeId::none) first_keyframe_ = frame.keyframe->view.id;
  if (!std::exchange(has_failed_, frame.imu_has_failed) && frame.imu_has_failed) {
    forget_imu(true);
    return true;
  }
  if (frame.imu_is_recalibrated) forget_imu(false);
  link(frame);
  return frame.inertial && frame.inertial->gravity_in_camera && learn_gravity(*frame.inertial, pose);
}

void InertialChain::link(const TrackedFrame& frame) {
  const bool is_joined = frame.inertial && !frame.inertial->steps.empty();
  if (is_joined) steps_.insert(steps_.end(), frame.inertial->steps.begin(), frame.inertial->steps.end());
  if (!is_joined || duration_of(steps_) > InertialLink::max_duration_s) previous_ = KeyframeId::none;
  if (previous_ == KeyframeId::none) steps_.clear();
  if (!frame.keyframe || !frame.inertial) return;

  Keyframe& keyframe = atlas_.keyframes[frame.keyframe->view.id];
  keyframe.inertial = {frame.inertial->motion, frame.inertial->imu};
  const Keyframe* const previous = atlas_.keyframes.find(std::exchange(previous_, keyframe.id));
  if (previous != nullptr && previous->map == keyframe.map) {
    keyframe.inertial->previous = previous->id;
    keyframe.inertial->steps = steps_;
  }
  steps_.clear();
}

bool InertialChain::learn_gravity(const InertialReport& report, const AnchoredPose& pose) {
  const MapId map = atlas_.map_of(pose.anchor);
  if (std::exchange(map_with_gravity_, map) == map || atlas_.gravity_of(map)) return false;
  const Vector3 gravity = atlas_.camera_from_world(pose).rotation.transpose() * *report.gravity_in_camera;
  for (Keyframe& keyframe : atlas_.keyframes) {
    if (keyframe.map != map) continue;
    if (keyframe.is_origin) keyframe.gravity_in_camera = keyframe.camera_from_world.rotation * gravity;
    if (keyframe.inertial && is_own(keyframe)) keyframe.inertial->motion.bias = report.motion.bias;
  }
  set_upright();
  return true;
}

void InertialChain::set_upright() {
  for (const Keyframe& keyframe : atlas_.keyframes) {
    if (keyframe.gravity_in_camera && is_own(keyframe)) turn_map(keyframe, upright_origin(*keyframe.gravity_in_camera));
  }
}

SE3 InertialChain::upright_origin(const Vector3& gravity_in_camera) const {
  if (!base_from_camera_) return camera_from_upright_world(gravity_in_camera);
  const Vector3 up_in_base = -(base_from_camera_->rotation * gravity_in_camera);
  return base_from_camera_->inverse() * SE3{rotation_between(Vector3::UnitZ(), up_in_base)};
}

// A map that is about to find gravity again stays as it is turned until then.
void InertialChain::forget_imu(bool turns_back) {
  previous_ = KeyframeId::none;
  map_with_gravity_ = MapId::none;
  for (Keyframe& keyframe : atlas_.keyframes) {
    if (!is_own(keyframe)) continue;
    keyframe.inertial.reset();
    keyframe.gravity_in_camera.reset();
    if (keyframe.is_origin && turns_back) turn_map(keyframe, base_from_camera_.value_or(SE3()).inverse());
  }
}

void InertialChain::turn_map(const Keyframe& origin, const SE3& origin_from_new_world) {
  const SE3 old_from_new_world = origin.camera_from_world.inverse() * origin_from_new_world;
  std::map<KeyframeId, SE3> poses;
  for (const KeyframeId id : atlas_.keyframes_of(origin.map))
    poses[id] = (atlas_.keyframes[id].camera_from_world * old_from_new_world).normalized();
  poses[origin.id] = origin_from_new_world;
  atlas_.move_keyframes(poses);
}

}  // namespace plumbline
