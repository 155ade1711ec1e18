#pragma once

#include <span>

#include "plumbline/dense_view.h"

namespace plumbline {

using Triangle = decltype(Mesh::triangles)::value_type;

// Keeps the first vertex in each cell of a grid, and the triangles that still have three corners.
Mesh cluster_vertices(std::span<const CloudPoint> vertices, std::span<const Triangle> triangles, double cell_m);

// The others are put in the order in which the triangles first name them.
void drop_unused_vertices(Mesh& mesh);

}  // namespace plumbline
