// An octree of bricks whose voxels grow with the distance from which they were seen, after FastFusion (Steinbrücker et
// al. 2014). Each place has one brick, as fine as its nearest view asked for, and every later view updates that one.
#pragma once

#include "dense/sdf/sdf_map.h"

namespace plumbline {

class MultiscaleMap final : public SdfMap {
 public:
  // Up to this depth, in voxels, surfaces get the finest bricks. Each doubling of it doubles their voxels.
  static constexpr double finest_depth_voxels = 150;
  static constexpr int top_level = 4;
  static_assert(top_level <= surface_tile_level);

  using SdfMap::SdfMap;

 private:
  void fuse(const RgbdImage& image, const SE3& world_from_camera) override;
  void provide(const RangeImage& view, const BlockKey& key);
  void split(const BlockKey& key);
};

}  // namespace plumbline
