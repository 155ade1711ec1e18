#include "dense/surface.h"

#include <algorithm>
#include <limits>
#include <map>

#include "dense/checks.h"

namespace plumbline {
namespace {

// The numbers of the vertices that later tiles may borrow. Tiles come with x rising, so only two slabs of them are
// kept.
class Seams {
 public:
  Seams(double voxel_m, int tile_level) : voxel_m_(voxel_m), tile_level_(tile_level) {}

  void add(const BlockKey& tile, std::span<const CloudPoint> own, std::uint32_t first_number, int top_level) {
    while (!by_tile_.empty() && by_tile_.begin()->first.at.x() < tile.at.x() - 1) by_tile_.erase(by_tile_.begin());
    // A triangle spans at most two of the coarsest voxels.
    const double margin = 2 << top_level, edge = block_edge << tile_level_;
    std::vector<Numbered>& seam = by_tile_[tile];
    for (std::uint32_t i = 0; i < own.size(); ++i) {
      const Eigen::Array3d place = Vector3f(own[i].position.data()).cast<double>() / voxel_m_ - tile.corner();
      if ((place < margin).any() || (place > edge - margin).any()) seam.emplace_back(own[i].position, first_number + i);
    }
    std::ranges::sort(seam);
    seam.shrink_to_fit();
  }

  [[nodiscard]] std::uint32_t number_of(const CloudPoint& vertex) const {
    if (const auto seam = by_tile_.find(tile_key_at(vertex, voxel_m_, tile_level_)); seam != by_tile_.end()) {
      const auto found = std::ranges::lower_bound(seam->second, vertex.position, {}, &Numbered::first);
      if (found != seam->second.end() && found->first == vertex.position) return found->second;
    }
    throw TooLarge("the mesh lies so far from the origin that its vertices cannot be told apart. Use a larger --voxel");
  }

 private:
  using Numbered = std::pair<std::array<float, 3>, std::uint32_t>;

  double voxel_m_;
  int tile_level_;
  std::map<BlockKey, std::vector<Numbered>> by_tile_;
};

}  // namespace

Cloud PointStream::every(std::size_t step) const {
  Cloud taken;
  taken.reserve((size + step - 1) / step);
  std::size_t next = 0;
  read([&](std::span<const CloudPoint> points) {
    for (; next < points.size(); next += step) taken.push_back(points[next]);
    next -= points.size();
  });
  return taken;
}

TilePiece DenseSurface::piece(int tile) const {
  TilePiece piece = map_.piece(tile);
  if (const SE3* const move = moves_ ? moves_->of(map_.tiles().key(tile)) : nullptr)
    transform_points(piece.mesh.vertices, *move);
  if (!relabel_) return piece;
  for (CloudPoint& point : piece.mesh.vertices) point.label = relabel_(point.label);
  return piece;
}

PointStream DenseSurface::points() const {
  return {size().vertices, [surface = *this](const PointStream::Take& take) {
            for (const int tile : surface.tiles()) take(surface.piece(tile).own());
          }};
}

void DenseSurface::read_triangles(const std::function<void(std::span<const Triangle>)>& take) const {
  if (const std::size_t vertices = size().vertices; vertices > std::numeric_limits<std::int32_t>::max())
    throw TooLarge("the mesh has more vertices than a file can number. Use a larger --voxel");
  Seams seams(map_.options().voxel_m, map_.tiles().level());
  std::uint32_t first_number = 0;
  for (const int tile : tiles()) {
    TilePiece piece = map_.piece(tile);
    const std::span<const CloudPoint> own = piece.own();
    for (Triangle& triangle : piece.mesh.triangles) {
      for (std::uint32_t& vertex : triangle)
        vertex = vertex < own.size() ? first_number + vertex : seams.number_of(piece.mesh.vertices[vertex]);
    }
    take(piece.mesh.triangles);
    seams.add(map_.tiles().key(tile), own, first_number, map_.tiles().top_level());
    first_number += static_cast<std::uint32_t>(own.size());
  }
}

Mesh DenseSurface::mesh() const {
  Mesh mesh{.vertices = cloud()};
  mesh.triangles.reserve(size().triangles);
  read_triangles(
      [&](std::span<const Triangle> some) { mesh.triangles.insert(mesh.triangles.end(), some.begin(), some.end()); });
  return mesh;
}

}  // namespace plumbline
