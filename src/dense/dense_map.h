// The one interface of the dense methods. They see posed depth images and know nothing of SLAM.
#pragma once

#include <functional>
#include <memory>

#include "base/image.h"
#include "dense/tile_index.h"
#include "dense/tile_piece.h"
#include "geometry/se3.h"
#include "plumbline/dense_view.h"
#include "plumbline/options.h"
#include "plumbline/rig.h"

namespace plumbline {

// Both images in raw pixels, as the camera delivers them.
struct RgbdImage {
  ColourImage colour;
  DepthImage depth;
};

struct SurfaceSize {
  std::size_t vertices = 0;
  std::size_t triangles = 0;
};

// Reading moves tiles between memory and disk, so even the const functions are for one thread at a time.
class DenseMap {
 public:
  virtual ~DenseMap() = default;

  // Throws, and changes nothing, if the images do not fit the rig or the pose is unusable, and throws MapFull if this
  // view alone is too much. With a region, nothing outside it changes.
  void integrate(const RgbdImage& image, const SE3& world_from_camera, const Region* region = nullptr);
  // Also forgets the last views, which would judge what is fused there next.
  void erase(const Region& region);
  virtual void reset() = 0;

  // Brings meshes up to date, which the next reading would otherwise have to do.
  virtual void refresh() const {}

  // Its log says when the piece of each tile last changed.
  [[nodiscard]] virtual const TileIndex& tiles() const = 0;
  [[nodiscard]] TileCache& cache() const { return *tiles().cache(); }
  [[nodiscard]] virtual TilePiece piece(int tile) const = 0;
  [[nodiscard]] SurfaceSize surface_size() const;
  // All pieces at once. The same calls of integrate() give the same points in the same order.
  [[nodiscard]] Cloud extract_cloud() const;

  [[nodiscard]] virtual Occupancy occupancy(const Vector3& point) const = 0;

  // With voxel_m and range_m resolved.
  [[nodiscard]] virtual const DenseOptions& options() const = 0;
  // What the voxels would take if all were in memory.
  [[nodiscard]] virtual std::size_t memory_bytes() const = 0;

 protected:
  void forget_sizes() { sizes_.clear(); }

 private:
  [[nodiscard]] virtual SurfaceSize size_of(int tile) const;
  virtual void fuse(const RgbdImage& image, const SE3& world_from_camera) = 0;
  virtual void erase_tile(int tile) = 0;
  virtual void forget_views() {}
  virtual TileIndex& mutable_tiles() = 0;

  mutable std::vector<std::pair<ChangeLog::Revision, SurfaceSize>> sizes_;  // By tile, as last counted.
};

// A method that also holds the free space between the cameras and the surfaces.
class FreeSpace {
 public:
  virtual ~FreeSpace() = default;

  // Every voxel of the tile that is free or occupied.
  using VoxelVisitor = std::function<void(const Vector3& centre, Occupancy occupancy)>;
  virtual void visit_known_voxels(int tile, const VoxelVisitor& visit) const = 0;
};

// Of options that are fitted to the rig.
double dense_range_m(const DenseOptions& options);

// Null for DenseMethod::none. Its cache holds up to DenseOptions::max_memory_mb.
std::unique_ptr<DenseMap> make_dense_map(const Rig& rig, const Options& options);

}  // namespace plumbline
