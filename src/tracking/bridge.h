#pragma once

#include "plumbline/results.h"
#include "tracking/placement.h"

namespace plumbline {

// When only localising: whether the loaded map holds the camera, and how far it may have drifted since that last did.
class Bridge {
 public:
  // Keyframes before this one are the loaded map's.
  explicit Bridge(KeyframeId first_own) : first_own_(first_own) {}

  // Each completes the estimate that the judge has signed.
  void sign_placed(const LocalMap& local_map, const Placement& placement, Estimate& estimate);
  void sign_carried(const UncertainPose& carried, Estimate& estimate);

  void change_world(const SE3& new_from_old) { counted_from_world_ = counted_from_world_ * new_from_old.inverse(); }

 private:
  [[nodiscard]] bool is_held(const LocalMap& local_map, const Placement& placement) const;

  KeyframeId first_own_;
  SE3 counted_from_world_;           // The camera up to which the drift has been counted,
  Matrix6 drift_ = Matrix6::Zero();  // and the covariance of a twist on its left.
  Matrix6 blind_ = Matrix6::Zero();  // That of the last frame, if it was carried.
};

// A loaded map holds a camera by so many matches.
constexpr int min_holding_support = 20;

}  // namespace plumbline
