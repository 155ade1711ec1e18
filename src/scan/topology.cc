#include "scan/topology.h"

#include <numeric>

namespace plumbline {

Edges::Edges(const Mesh& mesh) : starts_(mesh.vertices.size() + 1), edges_(3 * mesh.triangles.size()) {
  for (const Triangle& triangle : mesh.triangles) {
    for (const std::uint32_t vertex : triangle) ++starts_[vertex];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  for (int index = 0; index < std::ssize(mesh.triangles); ++index) {
    const Triangle& triangle = mesh.triangles[index];
    for (int i = 0; i < 3; ++i) edges_[--starts_[triangle[i]]] = {triangle[(i + 1) % 3], index};
  }
}

Neighbours find_neighbours(const Mesh& mesh) {
  const Edges edges(mesh);
  Neighbours neighbours(mesh.triangles.size());
  for (int index = 0; index < std::ssize(mesh.triangles); ++index) {
    for (int i = 0; i < 3; ++i) {
      const std::uint32_t start = mesh.triangles[index][i], end = mesh.triangles[index][(i + 1) % 3];
      neighbours[index][i] = edges.triangle_with(start, end) == index ? edges.triangle_with(end, start) : Edges::none;
    }
  }
  return neighbours;
}

}  // namespace plumbline
