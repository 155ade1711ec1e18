#pragma once

#include "dense/dense_map.h"

namespace plumbline {

// Visits every voxel along the ray (Amanatides and Woo 1987). Throws if the ray is not finite or has no direction.
RayCast cast_ray(const std::function<Occupancy(const Vector3&)>& occupancy_at, double voxel_m, const Vector3& origin,
                 const Vector3& direction, double length_m);

}  // namespace plumbline
