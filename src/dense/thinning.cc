#include "dense/thinning.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace plumbline {
namespace {

// Cells that lie 2²¹ apart share a key, which costs a stray triangle in a map of tens of kilometres.
std::uint64_t cell_key(const CloudPoint& point, double cell_m) {
  std::uint64_t key = 0;
  for (const float coordinate : point.position)
    key = key << 21U | (static_cast<std::int64_t>(std::floor(coordinate / cell_m)) & 0x1FFFFF);
  return key;
}

}  // namespace

Mesh cluster_vertices(std::span<const CloudPoint> vertices, std::span<const Triangle> triangles, double cell_m) {
  std::vector<std::pair<std::uint64_t, std::uint32_t>> by_cell(vertices.size());
  for (std::uint32_t i = 0; i < vertices.size(); ++i) by_cell[i] = {cell_key(vertices[i], cell_m), i};
  std::ranges::sort(by_cell);

  Mesh thinned;
  std::vector<std::uint32_t> kept_as(vertices.size());
  for (std::size_t i = 0; i < by_cell.size(); ++i) {
    const auto [key, vertex] = by_cell[i];
    if (i == 0 || key != by_cell[i - 1].first) thinned.vertices.push_back(vertices[vertex]);
    kept_as[vertex] = thinned.vertices.size() - 1;
  }
  for (const auto& [first, second, third] : triangles) {
    const std::uint32_t a = kept_as[first], b = kept_as[second], c = kept_as[third];
    if (a != b && b != c && c != a) thinned.triangles.push_back({a, b, c});
  }
  return thinned;
}

void drop_unused_vertices(Mesh& mesh) {
  constexpr std::uint32_t unused = std::numeric_limits<std::uint32_t>::max();
  std::vector<std::uint32_t> numbers(mesh.vertices.size(), unused);
  Cloud kept;
  kept.reserve(std::min(mesh.vertices.size(), 3 * mesh.triangles.size()));
  for (Triangle& triangle : mesh.triangles) {
    for (std::uint32_t& vertex : triangle) {
      if (numbers[vertex] == unused) {
        numbers[vertex] = kept.size();
        kept.push_back(mesh.vertices[vertex]);
      }
      vertex = numbers[vertex];
    }
  }
  mesh.vertices = std::move(kept);
}

}  // namespace plumbline
