#pragma once

#include "dense/block_grid.h"
#include "dense/block_kernels.h"

namespace plumbline {

// Truncated signed distances. Whoever changes or frees a block calls touch_around(), since meshes and the distance
// field look across the borders of tiles.
struct SdfGrid {
  double voxel_m = 0;  // Of level zero.
  BlockGrid<SdfBlock> blocks{surface_tile_level};
};

}  // namespace plumbline
