#include "tracking/bridge.h"

#include "geometry/positive.h"
#include "tracking/report.h"

namespace plumbline {
namespace {

// Visual odometry is a random walk: its view is off by this much after it has changed by one radian.
constexpr double bridge_drift_rad = 0.01;
// It is counted in steps that are no smaller, so that a camera at rest gathers none.
constexpr double bridge_step_rad = 0.05;

void add_drift(const SE3& camera_from_world, const Matrix6& drift, Estimate& estimate) {
  estimate.is_bridging = true;
  Eigen::Map<Matrix6>(estimate.covariance.data()) += in_layout_of_estimate(camera_from_world, drift);
}

}  // namespace

bool Bridge::is_held(const LocalMap& local_map, const Placement& placement) const {
  const auto is_loaded = [&](KeyframeId id) { return id > KeyframeId::none && id < first_own_; };
  int support = 0;
  for_each_kind([&]<class Kind>(Kind kind) {
    for (const auto& match : placement.matches[kind].found)
      support += is_loaded(local_map[kind][match.landmark].id.origin) ? Kind::vertices : 0;
  });
  return local_map.is_confirmed || support >= min_holding_support ||
         (is_loaded(placement.nearest->id) && placement.own_trust >= Trust::plausible &&
          2 * support >= placement.fit.support);
}

void Bridge::sign_placed(const LocalMap& local_map, const Placement& placement, Estimate& estimate) {
  const SE3& pose = placement.camera_from_world();
  drift_ += std::exchange(blind_, Matrix6::Zero());
  if (is_held(local_map, placement)) {
    counted_from_world_ = pose;
    drift_.setZero();
    return;
  }
  const double change_rad = view_change_rad(pose, counted_from_world_, placement.scene_depth_m);
  const Matrix6 drift =
      carried_by(pose * counted_from_world_.inverse(), drift_) +
      change_rad * inverted(pose_information(bridge_drift_rad, bridge_drift_rad * placement.scene_depth_m));
  if (change_rad > bridge_step_rad) {
    counted_from_world_ = pose;
    drift_ = drift;
  }
  add_drift(pose, drift, estimate);
}

// Its own covariance has all that was gathered since the images last placed the camera.
void Bridge::sign_carried(const UncertainPose& carried, Estimate& estimate) {
  drift_ = carried_by(carried.mean * counted_from_world_.inverse(), drift_);
  counted_from_world_ = carried.mean;
  blind_ = inverted(carried.information);
  add_drift(carried.mean, drift_, estimate);
}

}  // namespace plumbline
