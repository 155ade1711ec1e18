#include "dense/coverage.h"

#include <algorithm>
#include <numbers>
#include <ranges>

namespace plumbline {
namespace {

// A view is fused again once what it sees at half its range has moved by this much.
constexpr double max_shift_voxels = 2;
// The band behind a surface reaches beyond the range.
constexpr double reach_over_range = 1.1;
// Of a lens that sees sideways.
constexpr double max_reach_over_depth = 3;

int cell_level_of(const DenseMap& map) {
  int level = map.tiles().level();
  while (level < BlockIndex::root_level && map.options().voxel_m * (block_edge << level) < map.options().range_m / 2)
    ++level;
  return level;
}

}  // namespace

Coverage::Coverage(const Camera& camera, const DenseMap& map)
    : options_(map.options()),
      visibility_(Lens(camera), options_, {}),
      cell_level_(cell_level_of(map)),
      cell_m_(options_.voxel_m * (block_edge << cell_level_)) {}

std::vector<BlockKey> Coverage::cells_in_view(const SE3& world_from_camera) const {
  const double depth_m = reach_over_range * options_.range_m, radius_m = std::numbers::sqrt3 / 2 * cell_m_;
  const Eigen::Array3d camera = world_from_camera.translation / cell_m_;
  const double reach = max_reach_over_depth * depth_m / cell_m_;
  const SE3 camera_from_world = world_from_camera.inverse();
  std::vector<BlockKey> cells;
  for_each_cell((camera - reach).floor().cast<int>(), (camera + reach).floor().cast<int>(), [&](const Cell3& at) {
    if (const BlockKey cell{at, cell_level_};
        visibility_.may_see(camera_from_world * centre_of(cell), radius_m, depth_m))
      cells.push_back(cell);
  });
  return cells;
}

void Coverage::add(const View& view) {
  remove(view.id);
  poses_[view.id] = view.world_from_camera;
  for (const BlockKey& cell : cells_in_view(view.world_from_camera)) views_of_cell_[cell].push_back(view.id);
}

void Coverage::remove(int id) {
  const auto pose = poses_.find(id);
  if (pose == poses_.end()) return;
  for (const BlockKey& cell : cells_in_view(pose->second)) std::erase(views_of_cell_[cell], id);
  poses_.erase(pose);
}

bool Coverage::has_moved(const SE3& before, const SE3& after) const {
  const SE3 change = before.inverse() * after;
  return change.translation.norm() + change.angle_rad() * options_.range_m / 2 > max_shift_voxels * options_.voxel_m;
}

void Coverage::mark_stale(const SE3& world_from_camera) {
  for (const BlockKey& cell : cells_in_view(world_from_camera)) {
    const auto [stale, is_new] = stale_.try_emplace(cell);
    const auto views = views_of_cell_.find(cell);
    if (!is_new || views == views_of_cell_.end() || views->second.empty()) continue;
    const int nearest = std::ranges::min(views->second, {}, [&](int id) {
      return std::pair((poses_.at(id).translation - centre_of(cell)).squaredNorm(), id);
    });
    stale->second = {nearest, poses_.at(nearest).inverse()};
  }
}

bool Coverage::correct(std::span<const View> views) {
  std::vector<View> moved;
  for (const View& view : views) {
    const auto fused = poses_.find(view.id);
    if (fused != poses_.end() && !has_moved(fused->second, view.world_from_camera)) continue;
    if (fused != poses_.end()) mark_stale(fused->second);
    mark_stale(view.world_from_camera);
    moved.push_back(view);
  }
  if (moved.empty()) return false;
  for (const View& view : moved) add(view);
  for (auto& [cell, anchor] : stale_) {
    if (const auto pose = poses_.find(anchor.view); pose != poses_.end())
      anchor.world_from_grid = pose->second * anchor.camera_from_grid;
  }
  return true;
}

TileMoves Coverage::moves() const {
  TileMoves::Moves moves;
  for (const auto& [cell, anchor] : stale_) moves[cell] = anchor.world_from_grid;
  return {options_.voxel_m, cell_level_, std::move(moves)};
}

bool Coverage::is_stale_in_view(const SE3& world_from_camera) const {
  return is_stale() && std::ranges::any_of(cells_in_view(world_from_camera),
                                           [&](const BlockKey& cell) { return stale_.contains(cell); });
}

bool Coverage::reaches(const SE3& world_from_camera, const Region& region) const {
  return std::ranges::any_of(cells_in_view(world_from_camera),
                             [&](const BlockKey& cell) { return region.cubes.contains(cell); });
}

Coverage::Repair Coverage::take_repair(const Vector3& place, double radius_m) {
  Repair repair{.region = {.level = cell_level_}};
  if (stale_.empty()) return repair;
  const BlockKey nearest = std::ranges::min(
      std::views::keys(stale_), {}, [&](const BlockKey& cell) { return (centre_of(cell) - place).squaredNorm(); });
  const double reach_m = radius_m + cell_m_;
  const Vector3 middle = (centre_of(nearest) - place).norm() <= reach_m ? place : centre_of(nearest);
  std::erase_if(stale_, [&](const auto& stale) {
    const BlockKey& cell = stale.first;
    if ((centre_of(cell) - middle).norm() > reach_m) return false;
    repair.region.cubes.insert(cell);
    if (const auto views = views_of_cell_.find(cell); views != views_of_cell_.end())
      repair.views.insert(repair.views.end(), views->second.begin(), views->second.end());
    return true;
  });
  std::ranges::sort(repair.views);
  repair.views.erase(std::ranges::unique(repair.views).begin(), repair.views.end());
  return repair;
}

}  // namespace plumbline
