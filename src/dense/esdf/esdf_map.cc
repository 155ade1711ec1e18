#include "dense/esdf/esdf_map.h"

namespace plumbline {
namespace {

DenseOptions with_carving(DenseOptions options) {
  options.carving = true;
  return options;
}

}  // namespace

EsdfMap::EsdfMap(const Camera& camera, const DenseOptions& options, const DepthOptions& noise)
    : SdfMap(camera, with_carving(options), noise, volume_tile_level), field_(grid(), options.max_distance_m) {}

void EsdfMap::fuse(const RgbdImage& image, const SE3& world_from_camera) {
  constexpr std::size_t block_bytes = sizeof(SdfBlock) + sizeof(BlockDistances);
  const RangeImage view = camera().look(image, world_from_camera);
  const std::vector<BlockKey> keys =
      view.blocks_in_reach(truncation_m(static_cast<float>(options().range_m), 0), block_bytes);
  BlockGrid<SdfBlock>& blocks = grid().blocks;
  for (const BlockKey& key : keys) {
    if (!blocks.is_open(key)) continue;
    const bool is_new = !blocks.find(key);
    if (!fuse_block(view, key, blocks.allocate(key)).changed && is_new) blocks.release(key);
  }
}

void EsdfMap::reset() {
  SdfMap::reset();
  field_.reset();
}

void EsdfMap::visit_known_voxels(int tile, const VoxelVisitor& visit) const {
  cache().trim();
  grid().blocks.for_each_in_tile(tile, [&](const BlockKey& key, const SdfBlock& block) {
    for (int voxel = 0; voxel < block_voxels; ++voxel) {
      if (const Occupancy state = occupancy_of(block, voxel); state != Occupancy::unknown)
        visit(grid().voxel_m * key.centre_of(voxel_cell(voxel)), state);
    }
  });
}

std::optional<SurfaceDistance> EsdfMap::distance(const Vector3& point) const { return field_.at(point); }

DistanceBox EsdfMap::distance_box(std::size_t max_bytes) const { return field_.box(max_bytes); }

void EsdfMap::read_distances(const DistanceBox& box, const DistanceField::TakeSlab& take) const {
  field_.read(box, take);
}

}  // namespace plumbline
