#include "dense/dense_map.h"

#include "base/rig_options.h"
#include "dense/esdf/esdf_map.h"
#include "dense/multiscale/multiscale_map.h"
#include "dense/octomap/occupancy_map.h"
#include "dense/octree/centroid_map.h"
#include "dense/surface.h"
#include "dense/tsdf/tsdf_map.h"

namespace plumbline {
namespace {

constexpr double rgbd_surface_voxel_m = 0.01;
constexpr double rgbd_volume_voxel_m = 0.05;
constexpr double rgbd_range_m = 4;

template <class Map>
std::unique_ptr<DenseMap> make_method(const Rig& rig, const Options& options) {
  DenseOptions dense = options.dense;
  if (dense.voxel_m == 0)
    dense.voxel_m = std::derived_from<Map, FreeSpace> ? rgbd_volume_voxel_m : rgbd_surface_voxel_m;
  dense.range_m = dense_range_m(dense);
  auto map = std::make_unique<Map>(rig.camera, dense, options.depth);
  map->cache().set_budget(static_cast<std::size_t>(dense.max_memory_mb) * 1'000'000);
  return map;
}

}  // namespace

double dense_range_m(const DenseOptions& options) { return options.range_m == 0 ? rgbd_range_m : options.range_m; }

void DenseMap::integrate(const RgbdImage& image, const SE3& world_from_camera, const Region* region) {
  cache().trim();
  const auto lift = [](TileIndex* tiles) { tiles->confine_to(nullptr); };
  const std::unique_ptr<TileIndex, decltype(lift)> confined(&mutable_tiles());
  confined->confine_to(region);
  fuse(image, world_from_camera);
}

void DenseMap::erase(const Region& region) {
  for (const BlockKey& cube : region.cubes) {
    for (const int tile : tiles().within(cube)) erase_tile(tile);
  }
  forget_views();
}

SurfaceSize DenseMap::surface_size() const {
  SurfaceSize sum;
  sizes_.resize(tiles().index().size());
  for (const int tile : tiles().all()) {
    auto& [counted_at, size] = sizes_[tile];
    if (const ChangeLog::Revision revision = tiles().log().revision_of(tile); revision != counted_at) {
      size = size_of(tile);
      counted_at = revision;
    }
    sum.vertices += size.vertices;
    sum.triangles += size.triangles;
  }
  return sum;
}

SurfaceSize DenseMap::size_of(int tile) const {
  const TilePiece counted = piece(tile);
  return {counted.own().size(), counted.mesh.triangles.size()};
}

Cloud DenseMap::extract_cloud() const { return DenseSurface(*this).cloud(); }

std::unique_ptr<DenseMap> make_dense_map(const Rig& rig, const Options& options) {
  const Options fitted = fitted_to(rig, options);
  switch (fitted.dense.method) {
    case DenseMethod::octree:
      return make_method<CentroidMap>(rig, fitted);
    case DenseMethod::multiscale:
      return make_method<MultiscaleMap>(rig, fitted);
    case DenseMethod::octomap:
      return make_method<OccupancyMap>(rig, fitted);
    case DenseMethod::tsdf:
      return make_method<TsdfMap>(rig, fitted);
    case DenseMethod::esdf:
      return make_method<EsdfMap>(rig, fitted);
    case DenseMethod::none:
      break;
  }
  return nullptr;
}

}  // namespace plumbline
