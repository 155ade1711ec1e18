#include "dense/meshing/incremental_mesh.h"

#include <algorithm>
#include <bit>
#include <limits>

#include "dense/meshing/block_mesh.h"

namespace plumbline {
namespace {

constexpr std::uint32_t no_vertex = std::numeric_limits<std::uint32_t>::max();

// Numbers vertices so that those at one position are one.
class VertexWelder {
 public:
  VertexWelder(Cloud& vertices, std::size_t most) : vertices_(vertices), table_(std::bit_ceil(most + most / 4 + 1)) {
    vertices_.reserve(most);
  }

  std::uint32_t number_of(const CloudPoint& vertex) {
    const std::uint32_t hash = BlockKey{Cell3(std::bit_cast<std::array<int, 3>>(vertex.position).data())}.hash();
    for (std::size_t place = hash;; ++place) {
      Entry& entry = table_[place & (table_.size() - 1)];
      if (entry.number == no_vertex) {
        entry = {hash, static_cast<std::uint32_t>(vertices_.size())};
        vertices_.push_back(vertex);
      }
      if (entry.hash == hash && vertices_[entry.number].position == vertex.position) return entry.number;
    }
  }

 private:
  struct Entry {
    std::uint32_t hash = 0;
    std::uint32_t number = no_vertex;
  };

  Cloud& vertices_;
  std::vector<Entry> table_;
};

Mesh welded(const std::vector<Mesh>& patches) {
  std::size_t vertices = 0;
  for (const Mesh& patch : patches) vertices += patch.vertices.size();
  Mesh mesh;
  VertexWelder welder(mesh.vertices, vertices);
  std::vector<std::uint32_t> numbers;
  for (const Mesh& patch : patches) {
    numbers.clear();
    for (const CloudPoint& vertex : patch.vertices) numbers.push_back(welder.number_of(vertex));
    for (const auto& [a, b, c] : patch.triangles) mesh.triangles.push_back({numbers[a], numbers[b], numbers[c]});
  }
  return mesh;
}

// All triangles that have a vertex in the tile: those of its blocks, and of the cubes by which others border on it.
Mesh mesh_around(const SdfGrid& grid, const BlockKey& tile) {
  const Cell3 tile_first = tile.at * tile.scale(), tile_end = tile_first + tile.scale();
  std::vector<Mesh> patches;
  const auto touches = [&](const BlockKey& key) {
    return (key.at * key.scale() <= tile_end).all() && ((key.at + 1) * key.scale() >= tile_first).all();
  };
  for_each_cell(tile.at - 1, tile.at + 1, [&](const Cell3& at) {
    grid.blocks.descend_tile(grid.blocks.tile_of({at, tile.level}), touches, [&](const BlockKey& key, const SdfBlock&) {
      const Cell3 first = block_edge * (at < tile.at).cast<int>(), last = block_edge * (at <= tile.at).cast<int>();
      patches.push_back(mesh_block(grid, key, first, last));
    });
  });
  return welded(patches);
}

TilePiece mesh_tile(const SdfGrid& grid, const BlockKey& tile) {
  Mesh around = mesh_around(grid, tile);
  compute_normals(around);

  enum Owner : std::uint8_t { earlier, own, later };
  std::vector<Owner> owners;
  std::vector<std::uint32_t> numbers(around.vertices.size(), no_vertex);
  TilePiece piece;
  const auto take = [&](std::uint32_t vertex) {
    numbers[vertex] = static_cast<std::uint32_t>(piece.mesh.vertices.size());
    piece.mesh.vertices.push_back(around.vertices[vertex]);
  };
  for (std::uint32_t vertex = 0; vertex < around.vertices.size(); ++vertex) {
    const BlockKey key = tile_key_at(around.vertices[vertex], grid.voxel_m, tile.level);
    owners.push_back(key == tile ? own : key < tile ? earlier : later);
    if (key == tile) take(vertex);
  }
  for (auto triangle : around.triangles) {
    if (std::max({owners[triangle[0]], owners[triangle[1]], owners[triangle[2]]}) != own) continue;
    for (std::uint32_t& vertex : triangle) {
      if (numbers[vertex] == no_vertex) {
        take(vertex);
        ++piece.borrowed;
      }
      vertex = numbers[vertex];
    }
    piece.mesh.triangles.push_back(triangle);
  }
  piece.mesh.vertices.shrink_to_fit();
  piece.mesh.triangles.shrink_to_fit();
  return piece;
}

}  // namespace

int IncrementalMesh::update(const SdfGrid& grid) {
  const std::vector<int> changed = grid.blocks.log().changed_since(updated_revision_);
  for (const int tile : changed) {
    grid.blocks.cache()->trim();
    piece(grid, tile);
  }
  updated_revision_ = grid.blocks.log().revision();
  return static_cast<int>(changed.size());
}

const TilePiece& IncrementalMesh::piece(const SdfGrid& grid, int tile) {
  if (tile >= std::ssize(tiles_)) tiles_.resize(tile + 1);
  Meshed& meshed = tiles_[tile];
  if (const ChangeLog::Revision revision = grid.blocks.log().revision_of(tile);
      !meshed.piece || meshed.revision != revision) {
    TilePiece fresh = mesh_tile(grid, grid.blocks.key(tile));
    meshed = {std::make_unique<Paged<TilePiece>>(grid.blocks.cache()), revision};
    meshed.piece->edit() = std::move(fresh);
  }
  return meshed.piece->read();
}

}  // namespace plumbline
