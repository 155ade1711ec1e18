// What the depth images do and do not say about a surface.
#pragma once

#include "scan/photo.h"
#include "scan/topology.h"

namespace plumbline {

// Fills the gaps of a few pixels that dark surfaces and registration leave, where both sides lie on one surface.
// A volume would make crumbs of such a surface.
void bridge_gaps(DepthImage& depth);

// Removes the triangles that more photos see through than see, such as those of someone who walked by. Unlike carving
// while fusing, this leaves the edges of real things, which small errors of pose would eat away.
void remove_ghosts(Mesh& mesh, std::span<const Photo> photos, const Lens& lens, double tolerance_m);

}  // namespace plumbline
