// A placed frame, as the user and as mapping get it.
#pragma once

#include "plumbline/results.h"
#include "tracking/placement.h"
#include "tracking/tracked_frame.h"

namespace plumbline {

// Takes the covariance of a twist on the left of that pose.
Matrix6 in_layout_of_estimate(const SE3& camera_from_world, const Matrix6& covariance);

Estimate make_estimate(std::int64_t time_ns, const UncertainPose& camera_from_world);

// With the matches' pixels.
Estimate make_estimate(std::int64_t time_ns, const Lens& lens, const Placement& placement);

TrackedFrame make_tracked_frame(std::int64_t time_ns, const LocalMap& local_map, const Placement& placement);

}  // namespace plumbline
