#include "dense/multiscale/multiscale_map.h"

namespace plumbline {
namespace {

// Trilinear, and linear beyond the outermost centres. The place is in voxels, from the centre of the first.
std::optional<float> interpolate_within(const SdfBlock& block, const Eigen::Array3f& place) {
  const Cell3 first = place.cast<int>().min(block_edge - 2);
  const Eigen::Array3f upper = place - first.cast<float>();
  float sum = 0;
  for (int corner = 0; corner < 8; ++corner) {
    const Cell3 offset = octant_offset(corner);
    const int voxel = voxel_index(first + offset);
    if (block.weights[voxel] == 0) return std::nullopt;
    sum += (offset == 1).select(upper, 1 - upper).prod() * static_cast<float>(block.distances[voxel]);
  }
  return sum;
}

// One octant of a brick, at twice the resolution. It has little weight, so that nearer views soon add their detail.
SdfBlock refined_octant(const SdfBlock& coarse, int octant) {
  constexpr float limit = SdfModel::max_truncation_voxels * SdfBlock::steps;
  SdfBlock fine;
  for (int voxel = 0; voxel < block_voxels; ++voxel) {
    const Cell3 cell = block_edge * octant_offset(octant) + voxel_cell(voxel);
    const int parent = voxel_index(cell / 2);
    if (coarse.weights[parent] == 0) continue;
    const float distance =
        2 * interpolate_within(coarse, cell.cast<float>() / 2 - 0.25F).value_or(coarse.distances[parent]);
    // A coarse band reaches further behind the surface than fine views do, and they could never correct that part.
    if (distance < -SdfModel::truncation_voxels * SdfBlock::steps) continue;
    fine.distances[voxel] = static_cast<std::int16_t>(std::min(distance, limit));
    fine.weights[voxel] = static_cast<std::uint16_t>(1 + coarse.weights[parent] / 8);
    fine.colours[voxel] = coarse.colours[parent];
  }
  return fine;
}

}  // namespace

void MultiscaleMap::fuse(const RgbdImage& image, const SE3& world_from_camera) {
  RangeImage view = camera().look(image, world_from_camera);
  const double finest_depth_m = finest_depth_voxels * options().voxel_m;
  std::vector<BlockKey> keys = blocks_on_surfaces(view, static_cast<float>(finest_depth_m), top_level);
  std::ranges::stable_partition(keys, [&](const BlockKey& key) { return grid().blocks.is_divided(key); });
  for (const BlockKey& key : keys) provide(view, key);
  const double levels = std::ceil(std::log2(options().range_m / finest_depth_m));
  fuse_and_free_blocks(std::move(view), static_cast<int>(std::clamp<double>(levels, 0, top_level)));
}

// Sees to it that bricks of this level or finer fill what the view shows of the cube.
void MultiscaleMap::provide(const RangeImage& view, const BlockKey& key) {
  BlockGrid<SdfBlock>& bricks = grid().blocks;
  while (const std::optional<BlockKey> coarse = bricks.covering(key)) {
    if (coarse->level == key.level) return;
    split(*coarse);
  }
  if (!view.may_reach(key, truncation_m(static_cast<float>(options().range_m), key.level))) return;
  if (bricks.is_divided(key)) {
    for (int octant = 0; octant < 8; ++octant) provide(view, key.child(octant));
  } else {
    add_block(key);
  }
}

void MultiscaleMap::split(const BlockKey& key) {
  BlockGrid<SdfBlock>& bricks = grid().blocks;
  const std::unique_ptr<SdfBlock> coarse = bricks.release(key);
  bricks.touch_around(key);
  for (int octant = 0; octant < 8; ++octant) {
    const SdfBlock fine = refined_octant(*coarse, octant);
    if (holds_surface(fine)) bricks.allocate(key.child(octant)) = fine;
  }
}

}  // namespace plumbline
