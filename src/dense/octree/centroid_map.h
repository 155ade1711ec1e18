// The paper's custom octree: each voxel holds the mean position, colour and normal of the points that fell into it.
#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "dense/backprojection.h"
#include "dense/block_grid.h"
#include "dense/dense_map.h"
#include "dense/octree/association.h"
#include "dense/octree/brick.h"
#include "dense/visibility.h"

namespace plumbline {

class CentroidMap final : public DenseMap {
 public:
  // Expects options whose voxel_m and range_m are resolved.
  CentroidMap(const Camera& camera, const DenseOptions& options, const DepthOptions& noise);

  void reset() override;
  [[nodiscard]] const TileIndex& tiles() const override { return bricks_; }
  [[nodiscard]] TilePiece piece(int tile) const override;
  [[nodiscard]] Occupancy occupancy(const Vector3& point) const override;
  [[nodiscard]] const DenseOptions& options() const override { return options_; }
  [[nodiscard]] std::size_t memory_bytes() const override { return bricks_.memory_bytes(); }

  [[nodiscard]] double voxel_m() const { return options_.voxel_m; }
  [[nodiscard]] double range_m() const { return options_.range_m; }

  // For segmentation, which keeps its labels in the voxels. Those in view stay where they are until the map is next
  // used.
  using BrickVisitor = std::function<void(const Vector3& corner_in_world, std::span<Voxel> voxels)>;
  void visit_bricks(const BrickVisitor& visit);
  void visit_bricks_in_view(const SE3& camera_from_world, double farthest_m, const BrickVisitor& visit);

 private:
  struct NewVoxel {
    Brick* brick;
    Eigen::Array3i cell;
    Vector3f point_in_camera;
  };

  void fuse(const RgbdImage& image, const SE3& world_from_camera) override;
  void erase_tile(int tile) override { bricks_.erase_tile(tile); }
  void forget_views() override { recent_views_.clear(); }
  TileIndex& mutable_tiles() override { return bricks_; }
  [[nodiscard]] SurfaceSize size_of(int tile) const override;

  template <class Visit>
  void descend_in_view(const SE3& camera_from_world, double farthest_m, const Visit& visit) const;
  void carve(const DepthView& view);
  void associate(const SurfaceImage& surface, const SE3& world_from_camera);
  void insert(const SurfaceImage& surface, const ColourImage& colour, const SE3& world_from_camera);
  void judge_new_voxels(const SE3& world_from_camera);

  Camera camera_;
  DenseOptions options_;
  Association association_;
  Backprojector backprojector_;
  Visibility visibility_;
  BlockGrid<Brick> bricks_{surface_tile_level};
  std::deque<DepthView> recent_views_;
  std::vector<NewVoxel> new_voxels_;  // Those that the last image added.
};

}  // namespace plumbline
