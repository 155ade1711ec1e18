// A part of a floor plan that is small enough to work out in memory.
#pragma once

#include <optional>
#include <span>

#include "dense/dense_map.h"
#include "dense/tile_moves.h"
#include "dense/trail.h"
#include "geometry/camera.h"

namespace plumbline {

struct PlanSource {
  const DenseMap& map;
  const TileMoves& moves;
  const Trail& trail;
  const Lens& lens;
  std::optional<Vector3> base_in_camera;
};

struct PlanSheet {
  Image<Occupancy> cells;
  bool has_ground = false;
};

// A voxel for the methods that hold free space. The others need several points in a cell.
double plan_cell_m(const DenseMap& map);

// The cells of a box, both corners included, from the tiles that reach into it.
PlanSheet draw_sheet(const PlanSource& source, const SE3& plan_from_world, const Eigen::AlignedBox2i& box,
                     std::span<const int> tiles);

}  // namespace plumbline
