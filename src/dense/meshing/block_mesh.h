#pragma once

#include "dense/sdf/sdf_grid.h"
#include "plumbline/dense_view.h"

namespace plumbline {

// One block's share of the surface. It depends on that block and on those that touch it. A vertex that the meshes of
// two blocks have in common has the very same position in both, whatever their levels.
// Its cubes are numbered from 0 to block_edge along each axis, and only those from the first to the last are meshed.
// The vertices have no normals yet.
Mesh mesh_block(const SdfGrid& grid, const BlockKey& key, const Cell3& first, const Cell3& last);

// Gives each vertex the area-weighted mean of the normals of its triangles.
void compute_normals(Mesh& mesh);

}  // namespace plumbline
