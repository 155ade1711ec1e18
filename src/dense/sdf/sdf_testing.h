// Grids with distances that tests choose freely.
#pragma once

#include "dense/sdf/sdf_grid.h"

namespace plumbline::analytic {

// `distance_of` takes and gives voxels of level zero.
template <class Distance>
void fill_block(SdfGrid& grid, const BlockKey& key, const Distance& distance_of) {
  SdfBlock& block = grid.blocks.allocate(key);
  for (int voxel = 0; voxel < block_voxels; ++voxel) {
    const double distance = distance_of(key.centre_of(voxel_cell(voxel))) / key.scale();
    block.distances[voxel] = static_cast<std::int16_t>(std::clamp(distance, -4.0, 4.0) * SdfBlock::steps);
    block.weights[voxel] = 1;
    block.colours[voxel] = has_colour | 0x302010;
  }
  grid.blocks.touch_around(key);
}

}  // namespace plumbline::analytic
