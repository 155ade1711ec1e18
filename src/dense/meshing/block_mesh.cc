// Marching cubes on the dual grid (Schaefer and Warren 2004): the centres of the eight voxels around a corner of the
// grid form a cube. Where a coarse voxel fills several of the eight places the cube is degenerate, but it still shares
// whole faces with its neighbours, so there are no cracks between levels.
#include "dense/meshing/block_mesh.h"

#include "dense/meshing/cube_table.h"
#include "dense/thinning.h"

namespace plumbline {
namespace {

// Vertices keep this far from the ends of their edges, so that those of different edges stay apart.
constexpr double edge_end_share = 1.0 / 64;

// A surface that views have measured changes the distance by at most Stretch::free_slope per voxel, and some noise.
constexpr double max_distance_slope = 3;

// A block and one layer of voxels around it, as far as those are as coarse as its own or coarser.
class PaddedBlock {
 public:
  static constexpr int edge = block_edge + 2;
  static constexpr int size = edge * edge * edge;
  static constexpr int offset_of(int corner) {
    return corner % 2 + edge * (corner / 2 % 2) + edge * edge * (corner / 4);
  }

  enum Side : std::uint8_t { outside = 0, inside = 1, unseen = 2 };

  struct Sample {
    Vector3 centre;  // Both in voxels of level zero.
    double distance;
    std::uint32_t colour;
  };

  // Only as far as the cubes from the first to the last need it.
  PaddedBlock(const SdfGrid& grid, BlockKey key, const Cell3& first, const Cell3& last) : key_(std::move(key)) {
    sides_.fill(unseen);
    for (int i = 0; i < 27; ++i) {
      const Cell3 offset(i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1);
      const Cell3 from = (block_edge * offset).max(first - 1), to = (block_edge * offset + block_edge - 1).min(last);
      if ((from > to).any()) continue;
      const std::optional<BlockKey> source = grid.blocks.covering(key_.neighbour(offset));
      if (!source) continue;
      sources_[i] = {grid.blocks.find(*source), source->level - key_.level};
      copy_from(i, from, to);
    }
  }

  [[nodiscard]] Side side(int place) const { return sides_[place]; }

  // A cube belongs to the block of the first of its finest corners.
  [[nodiscard]] bool owns_cube(int first_place) const {
    for (int corner = 0; corner < 8; ++corner) {
      const int source = origins_[first_place + offset_of(corner)].source;
      if (sources_[source].levels_up == 0) return source == own_source;
    }
    return false;
  }

  [[nodiscard]] Sample sample(int place) const {
    const auto [source, voxel] = origins_[place];
    const auto [block, levels_up] = sources_[source];
    const Cell3 cell(place % edge - 1, place / edge % edge - 1, place / (edge * edge) - 1);
    const double scale = key_.scale() << levels_up;
    return {.centre = (shifted_down(key_.at * block_edge + cell, levels_up).cast<double>() + 0.5) * scale,
            .distance = block->distances[voxel] * scale / SdfBlock::steps,
            .colour = block->colours[voxel]};
  }

 private:
  static constexpr int own_source = 13;

  struct Source {
    const SdfBlock* block = nullptr;
    int levels_up = 0;
  };
  struct Origin {
    std::uint16_t source = 0;
    std::uint16_t voxel = 0;
  };

  void copy_from(int source, const Cell3& first, const Cell3& last) {
    const auto [block, levels_up] = sources_[source];
    const Cell3 corner = key_.at * block_edge;
    for (int z = first.z(); z <= last.z(); ++z) {
      for (int y = first.y(); y <= last.y(); ++y) {
        for (int x = first.x(); x <= last.x(); ++x) {
          const int voxel = index_in_block(shifted_down(corner + Cell3(x, y, z), levels_up));
          const int place = ((z + 1) * edge + y + 1) * edge + x + 1;
          sides_[place] = block->weights[voxel] == 0 ? unseen : block->distances[voxel] < 0 ? inside : outside;
          origins_[place] = {static_cast<std::uint16_t>(source), static_cast<std::uint16_t>(voxel)};
        }
      }
    }
  }

  BlockKey key_;
  std::array<Source, 27> sources_;
  std::array<Side, size> sides_{};
  std::array<Origin, size> origins_;
};

// The sign also changes from the space behind a silhouette to the free space beside it, but there the distance jumps,
// or one end was only ever seen through.
bool is_measured(const PaddedBlock::Sample& inner, const PaddedBlock::Sample& outer) {
  return outer.colour != 0 && square(outer.distance - inner.distance) <=
                                  square(max_distance_slope) * (outer.centre - inner.centre).squaredNorm();
}

CloudPoint vertex_between(const PaddedBlock::Sample& inner, const PaddedBlock::Sample& outer, double voxel_m) {
  const double t = std::clamp(inner.distance / (inner.distance - outer.distance), edge_end_share, 1 - edge_end_share);
  CloudPoint vertex;
  for (unsigned i = 0; i < 3; ++i) {
    vertex.position[i] = static_cast<float>(voxel_m * (inner.centre[i] + t * (outer.centre[i] - inner.centre[i])));
    const double from = (inner.colour >> 8 * i) % 256, to = (outer.colour >> 8 * i) % 256;
    vertex.rgb[i] = static_cast<std::uint8_t>(std::lrint(from + t * (to - from)));
  }
  return vertex;
}

// Collects triangles, and keeps one vertex for each edge that they cut.
class PatchBuilder {
 public:
  PatchBuilder(const PaddedBlock& block, double voxel_m) : block_(block), voxel_m_(voxel_m) {
    numbers_.fill(unvisited);
  }

  void add(int first_place, const std::array<CubeEdge, 3>& edges) {
    std::array<std::uint32_t, 3> triangle{};
    for (int i = 0; i < 3; ++i) triangle[i] = vertex_on(first_place, edges[i]);
    if (std::ranges::count(triangle, no_surface) > 0) return;
    const auto position = [&](int i) { return mesh_.vertices[triangle[i]].position; };
    // In a degenerate cube, several edges join the same two voxels.
    if (position(0) != position(1) && position(1) != position(2) && position(2) != position(0))
      mesh_.triangles.push_back(triangle);
  }

  // Without the vertices that are left with no triangle.
  [[nodiscard]] Mesh finish() && {
    drop_unused_vertices(mesh_);
    return std::move(mesh_);
  }

 private:
  static constexpr std::uint16_t unvisited = 0xffff, no_surface = 0xfffe;

  std::uint32_t vertex_on(int first_place, const CubeEdge& edge) {
    const int lower = first_place + PaddedBlock::offset_of(edge.corner);
    std::uint16_t& number = numbers_[3 * lower + edge.axis];
    if (number != unvisited) return number;
    PaddedBlock::Sample inner = block_.sample(lower);
    PaddedBlock::Sample outer = block_.sample(first_place + PaddedBlock::offset_of(edge.upper_corner()));
    if (outer.distance < 0) std::swap(inner, outer);
    if (!is_measured(inner, outer)) return number = no_surface;
    mesh_.vertices.push_back(vertex_between(inner, outer, voxel_m_));
    return number = static_cast<std::uint16_t>(mesh_.vertices.size() - 1);
  }

  const PaddedBlock& block_;
  double voxel_m_;
  Mesh mesh_;
  std::array<std::uint16_t, 3 * PaddedBlock::size> numbers_;  // Of the vertices, by their edges.
};

}  // namespace

Mesh mesh_block(const SdfGrid& grid, const BlockKey& key, const Cell3& first, const Cell3& last) {
  const PaddedBlock block(grid, key, first, last);
  PatchBuilder builder(block, grid.voxel_m);
  for (int z = first.z(); z <= last.z(); ++z) {
    for (int y = first.y(); y <= last.y(); ++y) {
      for (int x = first.x(); x <= last.x(); ++x) {
        const int first_place = (z * PaddedBlock::edge + y) * PaddedBlock::edge + x;
        unsigned inside = 0, any = 0;
        for (int corner = 0; corner < 8; ++corner) {
          const unsigned side = block.side(first_place + PaddedBlock::offset_of(corner));
          inside |= side << corner;
          any |= side;
        }
        if (any != PaddedBlock::inside || inside == 255 || !block.owns_cube(first_place)) continue;
        const CubeCase& cut = cube_case(inside);
        for (int i = 0; i < cut.count; ++i) builder.add(first_place, cut.triangles[i]);
      }
    }
  }
  return std::move(builder).finish();
}

void compute_normals(Mesh& mesh) {
  for (CloudPoint& vertex : mesh.vertices) vertex.normal = {};
  for (const auto& triangle : mesh.triangles) {
    const auto corner = [&](int i) { return Vector3f(mesh.vertices[triangle[i]].position.data()); };
    const Vector3f area = (corner(1) - corner(0)).cross(corner(2) - corner(0));
    for (const std::uint32_t vertex : triangle) Vector3f::Map(mesh.vertices[vertex].normal.data()) += area;
  }
  for (CloudPoint& vertex : mesh.vertices) {
    auto normal = Vector3f::Map(vertex.normal.data());
    normal = normal.squaredNorm() > 0 ? normal.normalized() : Vector3f::UnitZ().eval();
  }
}

}  // namespace plumbline
