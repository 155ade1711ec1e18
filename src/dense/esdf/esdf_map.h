// Truncated distances in all the space that was seen, and Euclidean distances that follow them, as in Voxblox
// (Oleynikova et al. 2017).
#pragma once

#include "dense/esdf/distance_field.h"
#include "dense/sdf/sdf_map.h"

namespace plumbline {

class EsdfMap final : public SdfMap, public FreeSpace {
 public:
  EsdfMap(const Camera& camera, const DenseOptions& options, const DepthOptions& noise);

  void reset() override;
  void visit_known_voxels(int tile, const VoxelVisitor& visit) const override;

  [[nodiscard]] std::optional<SurfaceDistance> distance(const Vector3& point) const;
  // Throws if the box would take more than this.
  [[nodiscard]] DistanceBox distance_box(std::size_t max_bytes) const;
  void read_distances(const DistanceBox& box, const DistanceField::TakeSlab& take) const;

 private:
  void fuse(const RgbdImage& image, const SE3& world_from_camera) override;

  mutable DistanceField field_;
};

}  // namespace plumbline
