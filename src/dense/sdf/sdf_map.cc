#include "dense/sdf/sdf_map.h"

#include "dense/checks.h"
#include "dense/surface.h"
#include "geometry/depth_noise.h"

namespace plumbline {
namespace {

// Blocks are made for this much of the band. Its rim matters only where there is a block anyway.
constexpr float allocated_band_share = 0.75F;
constexpr std::size_t views_to_replay = 16;

}  // namespace

SdfMap::SdfMap(const Camera& camera, const DenseOptions& options, const DepthOptions& noise, int tile_level)
    : options_(options),
      noise_(noise),
      camera_(camera, options, noise, RangeCamera::for_distances),
      grid_{options.voxel_m, BlockGrid<SdfBlock>(tile_level)} {}

void SdfMap::reset() {
  grid_.blocks.clear();
  forget_sizes();
  mesh_ = {};
  recent_views_.clear();
}

Mesh SdfMap::extract_mesh() const { return DenseSurface(*this).mesh(); }

TilePiece SdfMap::piece(int tile) const {
  cache().trim();
  return mesh_.piece(grid_, tile);
}

// A surface passes through the voxels whose centres are within half a voxel of it.
Occupancy SdfMap::occupancy_of(const SdfBlock& block, int voxel) {
  if (block.weights[voxel] == 0) return Occupancy::unknown;
  return block.distances[voxel] < SdfBlock::steps / 2 ? Occupancy::occupied : Occupancy::free;
}

Occupancy SdfMap::occupancy(const Vector3& point) const {
  const std::optional<Cell3> voxel = voxel_at(point, options_.voxel_m);
  cache().trim();
  const std::optional<BlockKey> key = voxel ? grid_.blocks.covering(BlockKey::of_voxel(*voxel)) : std::nullopt;
  if (!key) return Occupancy::unknown;
  return occupancy_of(*grid_.blocks.find(*key), index_in_block(shifted_down(*voxel, key->level)));
}

float SdfMap::truncation_m(float depth_m, int level) const {
  const double voxel_m = options_.voxel_m * (1 << level);
  return static_cast<float>(
      std::min(SdfModel::truncation_voxels * voxel_m + SdfModel::truncation_sigmas * depth_sigma_m(depth_m, noise_),
               SdfModel::max_truncation_voxels * voxel_m));
}

std::vector<BlockKey> SdfMap::blocks_on_surfaces(const RangeImage& view, float first_level_m, int top_level) const {
  const auto range_m = static_cast<float>(options_.range_m);
  const auto half_block_m = static_cast<float>(options_.voxel_m * block_edge / 2);
  // Every second cell will do if that still puts two rays through the farthest block.
  const int stride = half_block_m * camera_.cells_per_radian() >= 2 * range_m ? 2 : 1;
  const DepthImage& depths_m = view.depths_m();
  constexpr std::uint32_t recent_keys = 4096;
  std::vector<BlockKey> keys;
  std::vector<BlockKey> recent(recent_keys, {.level = -1});  // By hash. The few repeats that slip through do no harm.
  for (int y = 0; y < depths_m.height(); y += stride) {
    for (int x = 0; x < depths_m.width(); x += stride) {
      const float depth_m = depths_m(x, y);
      if (depth_m == 0 || depth_m > range_m) continue;
      int level = 0;
      while (level < top_level && depth_m > first_level_m * static_cast<float>(1 << level)) ++level;
      const float reach_m = allocated_band_share * Stretch::of(depth_m) * truncation_m(depth_m, level);
      const int steps = 1 + static_cast<int>(reach_m / (half_block_m * static_cast<float>(1 << level)));
      const float step_m = reach_m / static_cast<float>(steps);
      for (int step = -steps; step <= steps; ++step) {
        const Cell3 voxel = floor_of(view.point_at(x, y, depth_m + static_cast<float>(step) * step_m));
        const BlockKey key{shifted_down(view.home_voxel() + voxel, block_bits + level), level};
        if (BlockKey& known = recent[key.hash() % recent_keys]; known != key) keys.push_back(known = key);
      }
    }
  }
  check_memory(keys.size() * sizeof(SdfBlock), options_);
  std::erase_if(keys, [&](const BlockKey& key) { return !grid_.blocks.is_open(key); });
  return keys;
}

SdfOutcome SdfMap::fuse_block(const RangeImage& view, const BlockKey& key, SdfBlock& block) {
  const SdfModel model{.voxel_m = static_cast<float>(options_.voxel_m * key.scale()),
                       .noise_base_m = static_cast<float>(noise_.noise_base_m),
                       .noise_growth_per_m = static_cast<float>(noise_.noise_growth_per_m),
                       .noise_origin_m = static_cast<float>(noise_.noise_origin_m),
                       .carving = options_.carving};
  const SdfOutcome outcome = fuse_distances(view.project(key), model, block);
  if (outcome.changed) grid_.blocks.touch_around(key);
  return outcome;
}

void SdfMap::add_block(const BlockKey& key) {
  if (grid_.blocks.find(key)) return;
  SdfBlock& block = grid_.blocks.allocate(key);
  for (const RangeImage& view : recent_views_) {
    if (view.may_reach(key, -truncation_m(0, key.level))) fuse_block(view, key, block);
  }
}

void SdfMap::fuse_and_free_blocks(RangeImage view, int top_level) {
  const float margin_m = truncation_m(static_cast<float>(options_.range_m), top_level);
  const auto is_reached = [&](const BlockKey& key) {
    return grid_.blocks.is_open(key) && view.may_reach(key, margin_m);
  };
  grid_.blocks.descend(is_reached, [&](const BlockKey& key, const SdfBlock& block) {
    if (fuse_block(view, key, *grid_.blocks.edit(key)).saw_surface || holds_surface(block)) return;
    grid_.blocks.release(key);
    grid_.blocks.touch_around(key);
  });
  if (!options_.carving) return;
  view.forget_colours();
  if (recent_views_.size() == views_to_replay) recent_views_.pop_front();
  recent_views_.push_back(std::move(view));
}

}  // namespace plumbline
