// Log-odds occupancy with OctoMap's sensor model (Hornung et al. 2013): a view counts one hit for each voxel that holds
// one of its points, and one miss for each other voxel that it sees through. The misses come from projecting whole
// blocks into the depth image, so no ray is cast.
#pragma once

#include "dense/block_grid.h"
#include "dense/range_camera.h"

namespace plumbline {

struct OccupancyBlock {
  // The means of the points that fell into a voxel.
  struct Look {
    std::array<std::uint16_t, 3> colour_sum{};
    std::uint16_t count = 0;
    std::array<std::int8_t, 3> normal{};  // At most 127 long.
    bool is_hit = false;                  // By the view that is being fused.

    void add_colour(std::uint32_t colour);
    [[nodiscard]] Rgb colour() const;
  };
  using Looks = std::array<Look, block_voxels>;

  OccupancyBlock() { log_odds.fill(LogOdds::unknown); }

  [[nodiscard]] std::size_t bytes() const { return sizeof *this + (looks ? sizeof(Looks) : 0); }
  void save(std::string& out) const;
  void load(std::string_view& in);

  std::array<std::int8_t, block_voxels> log_odds{};
  std::unique_ptr<Looks> looks;  // Null while no voxel is occupied.
};

class OccupancyMap final : public DenseMap, public FreeSpace {
 public:
  // Expects options whose voxel_m and range_m are resolved.
  OccupancyMap(const Camera& camera, const DenseOptions& options, const DepthOptions& noise);

  void reset() override;
  [[nodiscard]] const TileIndex& tiles() const override { return blocks_; }
  // The centres of the occupied voxels.
  [[nodiscard]] TilePiece piece(int tile) const override;
  [[nodiscard]] Occupancy occupancy(const Vector3& point) const override;
  [[nodiscard]] const DenseOptions& options() const override { return options_; }
  [[nodiscard]] std::size_t memory_bytes() const override { return blocks_.memory_bytes(); }
  void visit_known_voxels(int tile, const VoxelVisitor& visit) const override;

  [[nodiscard]] const BlockGrid<OccupancyBlock>& blocks() const { return blocks_; }

 private:
  struct Hit {
    OccupancyBlock* block;
    int voxel;
    int log_odds;  // What the voxel ends with.
  };

  void fuse(const RgbdImage& image, const SE3& world_from_camera) override;
  void erase_tile(int tile) override { blocks_.erase_tile(tile); }
  TileIndex& mutable_tiles() override { return blocks_; }

  [[nodiscard]] std::vector<Hit> collect_hits(const RangeImage& view);
  [[nodiscard]] Vector3f normal_at(const RangeImage& view, int x, int y) const;
  void add_points(const BlockKey& key, const OccupancyBlock& block, Cloud& cloud) const;

  DenseOptions options_;
  RangeCamera camera_;
  BlockGrid<OccupancyBlock> blocks_{volume_tile_level};
};

}  // namespace plumbline
