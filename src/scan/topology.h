// What touches what in a mesh.
#pragma once

#include <span>
#include <vector>

#include "dense/thinning.h"
#include "geometry/types.h"
#include "plumbline/dense_view.h"

namespace plumbline {

inline Vector3f position_at(const Mesh& mesh, std::uint32_t vertex) {
  return Vector3f(mesh.vertices[vertex].position.data());
}

inline Vector3f normal_at(const Mesh& mesh, std::uint32_t vertex) {
  return Vector3f(mesh.vertices[vertex].normal.data());
}

// The normal, as long as the triangle is large.
inline Vector3f area_vector(const Mesh& mesh, const Triangle& triangle) {
  const Vector3f first = position_at(mesh, triangle[0]);
  return (position_at(mesh, triangle[1]) - first).cross(position_at(mesh, triangle[2]) - first) / 2;
}

inline Vector3f point_in(const Mesh& mesh, const Triangle& triangle, const Vector3f& weights) {
  return weights[0] * position_at(mesh, triangle[0]) + weights[1] * position_at(mesh, triangle[1]) +
         weights[2] * position_at(mesh, triangle[2]);
}

inline Vector3f triangle_centre(const Mesh& mesh, const Triangle& triangle) {
  return point_in(mesh, triangle, Vector3f::Constant(1.0F / 3));
}

// The directed edges that leave each vertex. Edge i of a triangle runs from its corner i to the next.
class Edges {
 public:
  static constexpr int none = -1;

  struct Edge {
    std::uint32_t to;
    int triangle;
  };

  explicit Edges(const Mesh& mesh);

  [[nodiscard]] std::span<const Edge> from(std::uint32_t vertex) const {
    return {edges_.data() + starts_[vertex], edges_.data() + starts_[vertex + 1]};
  }

  // The triangle that has this edge, or none.
  [[nodiscard]] int triangle_with(std::uint32_t start, std::uint32_t end) const {
    for (const Edge& edge : from(start)) {
      if (edge.to == end) return edge.triangle;
    }
    return none;
  }

 private:
  std::vector<std::uint32_t> starts_;
  std::vector<Edge> edges_;
};

// For each triangle, those across its three edges, or Edges::none. If one names another, that one names it too.
using Neighbours = std::vector<std::array<int, 3>>;
Neighbours find_neighbours(const Mesh& mesh);

}  // namespace plumbline
