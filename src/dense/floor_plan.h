#pragma once

#include "dense/dense_map.h"
#include "dense/floor.h"

namespace plumbline {

// A cell is occupied if a voxel over it is, from just above the floor up to DenseOptions::robot_height_m. Otherwise it
// is free if one of those voxels is. Throws if the plan would pass the memory limit.
FloorPlan draw_floor_plan(const std::function<void(const FreeSpace::VoxelVisitor&)>& visit_known_voxels,
                          const Floor& floor, const DenseOptions& options);

}  // namespace plumbline
