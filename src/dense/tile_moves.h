#pragma once

#include <optional>
#include <unordered_map>
#include <vector>

#include "dense/block_key.h"
#include "geometry/se3.h"

namespace plumbline {

// Where the tiles are that a loop has moved, until they are fused again. They stay in their place in the grid, and
// readers see them through this. Tiles move by the cell, which is a cube of one or more.
class TileMoves {
 public:
  using Moves = std::unordered_map<BlockKey, SE3, BlockKey::Hash>;  // world_from_grid, by cell.

  TileMoves() = default;
  TileMoves(double voxel_m, int cell_level, Moves moves);

  // The cell has been fused again, in its place.
  void settle(const BlockKey& cell) { moves_.erase(cell); }

  // Null for a tile or block that is in its place.
  [[nodiscard]] const SE3* of(const BlockKey& key) const;

  struct Source {
    Vector3 in_grid;
    Matrix3 world_from_grid = Matrix3::Identity();
  };
  // Where the grid holds what lies at this point. None if it has all moved away from there.
  [[nodiscard]] std::optional<Source> source_of(const Vector3& point) const;

 private:
  [[nodiscard]] std::optional<BlockKey> cell_at(const Vector3& point) const;

  double voxel_m_ = 1;
  int cell_level_ = 0;
  Moves moves_;
  std::unordered_map<BlockKey, std::vector<BlockKey>, BlockKey::Hash> arrivals_;  // The cells that moved onto each.
};

}  // namespace plumbline
