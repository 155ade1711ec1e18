#include "dense/tsdf/tsdf_map.h"

namespace plumbline {

void TsdfMap::fuse(const RgbdImage& image, const SE3& world_from_camera) {
  RangeImage view = camera().look(image, world_from_camera);
  for (const BlockKey& key : blocks_on_surfaces(view)) add_block(key);
  fuse_and_free_blocks(std::move(view));
}

}  // namespace plumbline
