#pragma once

#include <span>

#include "dense/paging/raw_bytes.h"
#include "dense/tile_index.h"
#include "geometry/se3.h"
#include "plumbline/dense_view.h"

namespace plumbline {

// One tile's share of the cloud or mesh. A vertex belongs to the tile that it lies in, and a triangle to the last of
// its vertices' tiles, in the order of their keys.
struct TilePiece {
  Mesh mesh;
  std::size_t borrowed = 0;  // So many vertices, at the end, belong to earlier tiles.

  [[nodiscard]] std::span<const CloudPoint> own() const {
    return std::span(mesh.vertices).first(mesh.vertices.size() - borrowed);
  }

  [[nodiscard]] std::size_t bytes() const {
    return sizeof *this + std::span(mesh.vertices).size_bytes() + std::span(mesh.triangles).size_bytes();
  }
  void save(std::string& out) const {
    save_raw(out, mesh.vertices);
    save_raw(out, mesh.triangles);
    save_raw(out, borrowed);
  }
  void load(std::string_view& in) {
    load_raw(in, mesh.vertices);
    load_raw(in, mesh.triangles);
    load_raw(in, borrowed);
  }
};

// Of the tile that a vertex lies in.
inline BlockKey tile_key_at(const CloudPoint& vertex, double voxel_m, int tile_level) {
  const Eigen::Array3d place = Vector3f(vertex.position.data()).cast<double>() / (voxel_m * (block_edge << tile_level));
  return {place.floor().cast<int>(), tile_level};
}

inline void transform_points(std::span<CloudPoint> points, const SE3& new_from_old) {
  for (CloudPoint& point : points) {
    auto position = Vector3f::Map(point.position.data()), normal = Vector3f::Map(point.normal.data());
    position = (new_from_old * position.cast<double>()).cast<float>();
    normal = (new_from_old.rotation * normal.cast<double>()).cast<float>();
  }
}

}  // namespace plumbline
