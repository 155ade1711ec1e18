// What the three methods with signed distances share: the update of a block, the mesh and the queries. Each decides for
// itself where there are blocks, how fine they are and when they go.
#pragma once

#include <deque>

#include "dense/meshing/incremental_mesh.h"
#include "dense/range_camera.h"
#include "dense/sdf/sdf_grid.h"

namespace plumbline {

class SdfMap : public DenseMap {
 public:
  // Expects options whose voxel_m and range_m are resolved.
  SdfMap(const Camera& camera, const DenseOptions& options, const DepthOptions& noise,
         int tile_level = surface_tile_level);

  void reset() override;
  void refresh() const override { mesh_.update(grid_); }
  [[nodiscard]] Mesh extract_mesh() const;
  [[nodiscard]] const TileIndex& tiles() const override { return grid_.blocks; }
  [[nodiscard]] TilePiece piece(int tile) const override;
  [[nodiscard]] Occupancy occupancy(const Vector3& point) const override;
  [[nodiscard]] const DenseOptions& options() const override { return options_; }
  [[nodiscard]] std::size_t memory_bytes() const override { return grid_.blocks.memory_bytes(); }

  [[nodiscard]] const SdfGrid& grid() const { return grid_; }

 protected:
  static Occupancy occupancy_of(const SdfBlock& block, int voxel);

  // Half the width of the band around a measurement.
  [[nodiscard]] float truncation_m(float depth_m, int level) const;

  // The blocks in the band around the view's surfaces. Those nearer than `first_level_m` are of level zero, and with
  // each doubling of that depth the level rises by one, up to `top_level`. Throws MapFull if they are too many.
  [[nodiscard]] std::vector<BlockKey> blocks_on_surfaces(const RangeImage& view, float first_level_m = 0,
                                                         int top_level = 0) const;

  SdfOutcome fuse_block(const RangeImage& view, const BlockKey& key, SdfBlock& block);

  // Adds a block, if there is none, that starts with the free space which the last views saw there. Without that,
  // whatever a view gets wrong in a place that had no block would stay until a later view corrected it.
  void add_block(const BlockKey& key);

  // Updates every block that the view reaches, and frees those that are left without a surface.
  void fuse_and_free_blocks(RangeImage view, int top_level = 0);

  SdfGrid& grid() { return grid_; }
  [[nodiscard]] const RangeCamera& camera() const { return camera_; }

 private:
  void erase_tile(int tile) override { grid_.blocks.erase_tile(tile); }
  void forget_views() override { recent_views_.clear(); }
  TileIndex& mutable_tiles() override { return grid_.blocks; }

  DenseOptions options_;
  DepthOptions noise_;
  RangeCamera camera_;
  std::deque<RangeImage> recent_views_;
  SdfGrid grid_;
  mutable IncrementalMesh mesh_;
};

}  // namespace plumbline
