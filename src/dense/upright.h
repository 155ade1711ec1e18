// How a room stands in its map.
#pragma once

#include "dense/floor.h"
#include "dense/surface.h"

namespace plumbline {

// The upright frame has z up, the floor at a z of zero, and the walls along x and y.
struct Upright {
  SE3 upright_from_world;
  bool has_floor = false;  // If none was seen, the lowest surface stands in for it.
};

// The floor says roughly which way is up, and all that is level or plumb then settles it.
Upright find_upright(const PointStream& cloud, double voxel_m, const CameraBearing& cameras,
                     const std::optional<Vector3>& known_up);

}  // namespace plumbline
