#include "dense/floor_plan.h"

#include <fmt/format.h>

#include "dense/checks.h"

namespace plumbline {
namespace {

// What is lower than both of these belongs to the floor.
constexpr double floor_clearance_m = 0.1;
constexpr double floor_clearance_voxels = 2;

// The plan's x is the world's, made level, so the plan of an upright world is not turned at all.
SE3 plan_from_world_of(const Floor& floor) {
  const Vector3 along = std::abs(floor.up.x()) < 0.9 ? Vector3::UnitX() : Vector3::UnitY();
  const Vector3 y = floor.up.cross(along).normalized();
  SE3 plan_from_world{.translation = {0, 0, -floor.height_m}};
  plan_from_world.rotation << y.cross(floor.up).transpose(), y.transpose(), floor.up.transpose();
  return plan_from_world;
}

}  // namespace

FloorPlan draw_floor_plan(const std::function<void(const FreeSpace::VoxelVisitor&)>& visit_known_voxels,
                          const Floor& floor, const DenseOptions& options) {
  const SE3 plan_from_world = plan_from_world_of(floor);
  const double cell_m = options.voxel_m;
  const double lowest_m = std::max(floor_clearance_m, floor_clearance_voxels * cell_m);
  const double highest_m = std::max(options.robot_height_m, lowest_m + cell_m);
  const auto visit_cells = [&](const auto& visit) {
    visit_known_voxels([&](const Vector3& centre, Occupancy state) {
      const Vector3 point = plan_from_world * centre;
      if (point.z() >= lowest_m && point.z() <= highest_m)
        visit((point.head<2>() / cell_m).array().floor().cast<int>().matrix().eval(), state);
    });
  };

  Eigen::AlignedBox2i bounds;
  visit_cells([&](const Eigen::Vector2i& cell, Occupancy) { bounds.extend(cell); });
  if (bounds.isEmpty()) bounds.extend(Eigen::Vector2i::Zero());
  FloorPlan plan{.plan_from_world = to_pose(plan_from_world),
                 .has_floor = floor.is_seen,
                 .cell_m = cell_m,
                 .origin_m = {cell_m * bounds.min().x(), cell_m * bounds.min().y()},
                 .width = bounds.sizes().x() + 1,
                 .height = bounds.sizes().y() + 1};
  const std::size_t cells = static_cast<std::size_t>(plan.width) * plan.height;
  if (cells > memory_limit_bytes(options)) {
    throw TooLarge(
        fmt::format("a floor plan of {}x{} cells would take more than the {} MB of dense.max_memory_mb. Use a "
                    "larger --voxel",
                    plan.width, plan.height, memory_limit_bytes(options) / 1'000'000));
  }
  plan.cells.assign(cells, Occupancy::unknown);
  static_assert(Occupancy::unknown < Occupancy::free && Occupancy::free < Occupancy::occupied);
  visit_cells([&](const Eigen::Vector2i& cell, Occupancy state) {
    const Eigen::Vector2i at = cell - bounds.min();
    Occupancy& drawn = plan.cells[static_cast<std::size_t>(at.y()) * plan.width + at.x()];
    drawn = std::max(drawn, state);
  });
  return plan;
}

}  // namespace plumbline
