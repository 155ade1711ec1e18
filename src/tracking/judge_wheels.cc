// The judge's dealings with the wheels, and with frames that the images cannot place.
#include "tracking/judge.h"

namespace plumbline {
namespace {

// A step that is further off has no part in the pose or the map, although it is too short to tell of slip.
constexpr double max_step_surprise = 40;

}  // namespace

// Wheels that are merely doubted are still better than no pose.
bool Judge::wheels_may_carry() const {
  return wheels_.predicted() && traction_.belief() != Belief::rejected &&
         wheels_.blind_m() < setup_.options.wheels.max_blind_m;
}

SE3 Judge::expected_pose(const MotionModel& motion) const {
  if (const std::optional<InertialOdometry::Prediction> imu = believed_imu()) return imu->camera_from_world.mean;
  const bool are_trusted = wheels_.predicted() && wheels_.is_confirmed() && traction_.is_believed();
  return are_trusted ? wheels_.predicted()->mean : motion.predict(time_ns_);
}

// Wheels know the way, and a gyroscope the turns. An accelerometer's position would soon be worse than either.
std::optional<UncertainPose> Judge::carry(const MotionModel& motion) {
  const std::optional<InertialOdometry::Prediction> imu = believed_imu();
  is_on_wheels_ = wheels_may_carry();
  if (!is_on_wheels_) {
    wheels_.stop();
    if (!imu_may_carry(time_ns_)) return std::nullopt;
    wheels_.settle(imu->camera_from_world, false, false);
    return imu->camera_from_world;
  }
  UncertainPose pose = wheels_.carry(imu ? std::optional(imu->camera_from_world.mean.rotation) : std::nullopt);
  if (imu) {
    inertial_.reseat(pose, (pose.mean * motion.last_pose().inverse()).log() / motion.seconds_until(time_ns_));
  } else {
    inertial_.stop();
  }
  return pose;
}

// Only firm images speak against wheels that have been borne out.
void Judge::hear_wheels(const LocalMap& local_map, bool has_jumped, Placement& placement) {
  const UncertainPose seen = placement.fit.camera_from_world;
  if (has_jumped) wheels_.stop();
  if (placement.own_trust >= (wheels_.is_confirmed() ? Trust::firm : Trust::plausible)) {
    const WheelOdometry::Hearing hearing = wheels_.witness(seen, scene_depth_m_);
    if (hearing.is_recalibrated) traction_ = {};
    if (hearing.agrees) traction_.note(time_ns_, *hearing.agrees);
  }
  const bool is_believed = wheels_.predicted() && traction_.is_believed() && wheels_.surprise(seen) < max_step_surprise;
  if (is_believed) {
    placement.priors.push_back(*wheels_.predicted());
    placement.fit = fit_matches(setup_, local_map, seen.mean, placement.priors, placement.matches);
  }
  wheels_.settle(placement.fit.camera_from_world, is_believed, placement.own_trust >= Trust::plausible);
}

}  // namespace plumbline
