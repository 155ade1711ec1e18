#pragma once

#include "dense/plan_sheet.h"
#include "dense/upright.h"

namespace plumbline {

// With the walls along x and y. Of those four turns it is the one nearest to the world's own if that has z up, and
// otherwise the one whose x is where the camera first faced.
Upright fit_plan_frame(const PlanSource& source, const CameraBearing& cameras, const std::optional<Vector3>& known_up);

// The whole plan, or with `near` the part that a camera there can reach. It is drawn sheet by sheet, so it takes little
// more memory than the result. Throws if that would pass the memory limit.
FloorPlan draw_floor_plan(const PlanSource& source, const SE3& plan_from_world, const std::optional<Vector3>& near);

}  // namespace plumbline
