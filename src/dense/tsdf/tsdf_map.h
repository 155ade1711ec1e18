// Spatially hashed blocks of one size, only where there are surfaces, as in Chisel (Klingensmith et al. 2015).
#pragma once

#include "dense/sdf/sdf_map.h"

namespace plumbline {

class TsdfMap final : public SdfMap {
 public:
  using SdfMap::SdfMap;

 private:
  void fuse(const RgbdImage& image, const SE3& world_from_camera) override;
};

}  // namespace plumbline
