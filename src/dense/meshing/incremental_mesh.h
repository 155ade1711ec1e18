#pragma once

#include <memory>
#include <vector>

#include "dense/sdf/sdf_grid.h"
#include "dense/tile_piece.h"

namespace plumbline {

// The mesh of an SdfGrid, as one piece for each tile. The pieces share the grid's cache.
class IncrementalMesh {
 public:
  // Meshes the tiles that have changed since the last call. Returns how many those were.
  int update(const SdfGrid& grid);

  // Meshes it again if it has changed. The result holds until the cache is trimmed.
  const TilePiece& piece(const SdfGrid& grid, int tile);

 private:
  struct Meshed {
    std::unique_ptr<Paged<TilePiece>> piece;
    ChangeLog::Revision revision = 0;
  };

  std::vector<Meshed> tiles_;
  ChangeLog::Revision updated_revision_ = 0;
};

}  // namespace plumbline
