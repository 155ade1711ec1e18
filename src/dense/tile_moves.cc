#include "dense/tile_moves.h"

#include <algorithm>

namespace plumbline {

TileMoves::TileMoves(double voxel_m, int cell_level, Moves moves)
    : voxel_m_(voxel_m), cell_level_(cell_level), moves_(std::move(moves)) {
  const double cell_m = voxel_m * (block_edge << cell_level);
  for (const auto& [cell, world_from_grid] : moves_) {
    const Eigen::Array3d centre = world_from_grid * Vector3(cell_m * (cell.at.cast<double>() + 0.5)) / cell_m;
    const Eigen::Array3d half = world_from_grid.rotation.cwiseAbs().rowwise().sum() / 2;
    for_each_cell((centre - half).floor().cast<int>(), (centre + half).floor().cast<int>(),
                  [&](const Cell3& at) { arrivals_[{at, cell_level}].push_back(cell); });
  }
  for (auto& [cell, sources] : arrivals_) std::sort(sources.begin(), sources.end());
}

const SE3* TileMoves::of(const BlockKey& key) const {
  if (moves_.empty()) return nullptr;
  const auto move = moves_.find(key.ancestor(cell_level_ - key.level));
  return move == moves_.end() ? nullptr : &move->second;
}

std::optional<BlockKey> TileMoves::cell_at(const Vector3& point) const {
  const std::optional<Cell3> voxel = voxel_at(point, voxel_m_);
  return voxel ? std::optional(BlockKey::of_voxel(*voxel).ancestor(cell_level_)) : std::nullopt;
}

std::optional<TileMoves::Source> TileMoves::source_of(const Vector3& point) const {
  const std::optional<BlockKey> cell = moves_.empty() ? std::nullopt : cell_at(point);
  if (!cell || !moves_.contains(*cell)) return Source{point};
  const auto arrivals = arrivals_.find(*cell);
  if (arrivals == arrivals_.end()) return std::nullopt;
  for (const BlockKey& source : arrivals->second) {
    const SE3* const move = of(source);
    if (!move) continue;
    if (const Vector3 in_grid = move->inverse() * point; cell_at(in_grid) == source)
      return Source{in_grid, move->rotation};
  }
  return std::nullopt;
}

}  // namespace plumbline
