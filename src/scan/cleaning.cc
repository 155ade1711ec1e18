#include "scan/cleaning.h"

#include <meshoptimizer.h>

#include <algorithm>
#include <unordered_map>

#include "base/disjoint_sets.h"
#include "dense/block_key.h"

namespace plumbline {
namespace {

// Taubin's two steps: the second undoes the shrinking of the first.
constexpr std::array smoothing_steps{0.6F, -0.62F, 0.6F, -0.62F};

// However much room the budget leaves, the surface may move by this share of the tolerance.
constexpr double free_error_share = 0.05;

CloudPoint mean_vertex(const Mesh& mesh, std::span<const std::uint32_t> vertices) {
  Vector3f position = Vector3f::Zero(), colour = Vector3f::Zero();
  for (const std::uint32_t vertex : vertices) {
    position += position_at(mesh, vertex);
    for (int i = 0; i < 3; ++i) colour[i] += mesh.vertices[vertex].rgb[i];
  }
  CloudPoint mean;
  for (int i = 0; i < 3; ++i) {
    mean.position[i] = position[i] / vertices.size();
    mean.rgb[i] = static_cast<std::uint8_t>(colour[i] / vertices.size());
  }
  return mean;
}

// A rim runs along the edges of its triangles. Round a hole a fan faces as they do, and round an island it does not.
void close_if_small_hole(Mesh& mesh, const Edges& edges, std::span<const std::uint32_t> rim, double max_rim_m) {
  Vector3f around = Vector3f::Zero(), fan = Vector3f::Zero();
  double length_m = 0;
  const Vector3f origin = position_at(mesh, rim[0]);
  for (std::size_t i = 0; i < rim.size(); ++i) {
    const std::uint32_t start = rim[i], end = rim[(i + 1) % rim.size()];
    length_m += (position_at(mesh, end) - position_at(mesh, start)).norm();
    around += area_vector(mesh, mesh.triangles[edges.triangle_with(start, end)]).normalized();
    fan += (position_at(mesh, end) - origin).cross(position_at(mesh, start) - origin);
  }
  if (rim.size() < 3 || length_m > max_rim_m || fan.dot(around) <= 0) return;
  const auto centre = static_cast<std::uint32_t>(mesh.vertices.size());
  mesh.vertices.push_back(mean_vertex(mesh, rim));
  for (std::size_t i = 0; i < rim.size(); ++i) mesh.triangles.push_back({rim[(i + 1) % rim.size()], rim[i], centre});
}

// Each edge that has a triangle on one side only, by its start.
std::vector<std::array<std::uint32_t, 2>> rim_edges(const Mesh& mesh, const Edges& edges) {
  std::vector<std::array<std::uint32_t, 2>> found;
  for (std::uint32_t vertex = 0; vertex < mesh.vertices.size(); ++vertex) {
    for (const Edges::Edge& edge : edges.from(vertex)) {
      if (edges.triangle_with(edge.to, vertex) == Edges::none) found.push_back({vertex, edge.to});
    }
  }
  return found;
}

void collapse_edges(Mesh& mesh, std::size_t triangles, double error_m, bool keeps_topology) {
  const float* const positions = mesh.vertices[0].position.data();
  const float extent_m = meshopt_simplifyScale(positions, mesh.vertices.size(), sizeof(CloudPoint));
  const auto error = static_cast<float>(std::min(error_m / extent_m, 1.0));
  std::vector<Triangle> kept(mesh.triangles.size());
  const std::size_t corners =
      keeps_topology ? meshopt_simplify(kept[0].data(), mesh.triangles[0].data(), 3 * kept.size(), positions,
                                        mesh.vertices.size(), sizeof(CloudPoint), 3 * triangles, error, 0, nullptr)
                     : meshopt_simplifySloppy(kept[0].data(), mesh.triangles[0].data(), 3 * kept.size(), positions,
                                              mesh.vertices.size(), sizeof(CloudPoint), 3 * triangles, error, nullptr);
  mesh.triangles.assign(kept.begin(), kept.begin() + corners / 3);
  drop_unused_vertices(mesh);
}

}  // namespace

void remove_small_pieces(Mesh& mesh, double min_area_m2, double cell_m) {
  DisjointSets pieces(static_cast<int>(mesh.vertices.size()));
  const auto join = [&](std::uint32_t first, std::uint32_t second) {
    const int a = pieces.root_of(first), b = pieces.root_of(second);
    pieces.attach(std::max(a, b), std::min(a, b));
  };
  for (const Triangle& triangle : mesh.triangles) {
    for (int i = 1; i < 3; ++i) join(triangle[0], triangle[i]);
  }
  std::unordered_map<BlockKey, std::uint32_t, BlockKey::Hash> first_in_cell;
  for (std::uint32_t vertex = 0; vertex < mesh.vertices.size(); ++vertex) {
    const Cell3 cell = (position_at(mesh, vertex).cast<double>() / cell_m).array().floor().cast<int>();
    join(vertex, first_in_cell.try_emplace(BlockKey{cell}, vertex).first->second);
  }
  std::vector<double> areas_m2(mesh.vertices.size());
  for (const Triangle& triangle : mesh.triangles)
    areas_m2[pieces.root_of(triangle[0])] += area_vector(mesh, triangle).norm();
  std::erase_if(mesh.triangles, [&](const Triangle& triangle) {
    const bool is_a_line = triangle[0] == triangle[1] || triangle[1] == triangle[2] || triangle[2] == triangle[0];
    return is_a_line || areas_m2[pieces.root_of(triangle[0])] < min_area_m2;
  });
  drop_unused_vertices(mesh);
}

// Rims may touch, so a walk along them cuts off a loop whenever it comes to a vertex again.
void close_holes(Mesh& mesh, double max_rim_m) {
  const Edges edges(mesh);
  const auto rims = rim_edges(mesh, edges);
  std::vector<bool> is_walked(rims.size()), is_on_path(mesh.vertices.size());
  const auto walk_on_from = [&](std::uint32_t vertex) -> std::optional<std::uint32_t> {
    auto edge = std::ranges::lower_bound(rims, vertex, {}, [](const auto& ends) { return ends[0]; });
    for (; edge != rims.end() && (*edge)[0] == vertex; ++edge) {
      if (is_walked[edge - rims.begin()]) continue;
      is_walked[edge - rims.begin()] = true;
      return (*edge)[1];
    }
    return std::nullopt;
  };
  for (const auto& [first, second] : rims) {
    std::vector path{first};
    is_on_path[first] = true;
    while (const std::optional<std::uint32_t> next = walk_on_from(path.back())) {
      if (is_on_path[*next]) {
        const auto loop = std::find(path.rbegin(), path.rend(), *next).base() - 1;
        close_if_small_hole(mesh, edges, {loop, path.end()}, max_rim_m);
        for (auto vertex = loop; vertex != path.end(); ++vertex) is_on_path[*vertex] = false;
        path.erase(loop, path.end());
      }
      path.push_back(*next);
      is_on_path[*next] = true;
    }
    for (const std::uint32_t vertex : path) is_on_path[vertex] = false;
  }
}

void smooth(Mesh& mesh) {
  const Edges edges(mesh);
  const auto rims = rim_edges(mesh, edges);
  std::vector<bool> is_on_rim(mesh.vertices.size());
  for (const auto& [start, end] : rims) is_on_rim[start] = is_on_rim[end] = true;

  std::vector<Eigen::Vector4f> pulls(mesh.vertices.size());  // The fourth component counts them.
  const auto pull = [&](std::uint32_t vertex, std::uint32_t towards) {
    pulls[vertex] += (position_at(mesh, towards) - position_at(mesh, vertex)).homogeneous();
  };
  for (const float step : smoothing_steps) {
    std::ranges::fill(pulls, Eigen::Vector4f::Zero());
    for (std::uint32_t vertex = 0; vertex < mesh.vertices.size(); ++vertex) {
      if (is_on_rim[vertex]) continue;
      for (const Edges::Edge& edge : edges.from(vertex)) pull(vertex, edge.to);
    }
    for (const auto& [start, end] : rims) {
      pull(start, end);
      pull(end, start);
    }
    for (std::size_t vertex = 0; vertex < pulls.size(); ++vertex) {
      Vector3f::Map(mesh.vertices[vertex].position.data()) +=
          step / std::max(pulls[vertex].w(), 1.0F) * pulls[vertex].head<3>();
    }
  }
}

void simplify(Mesh& mesh, const TriangleBudget& budget) {
  const auto reduce_to = [&](std::size_t triangles, double error_m, bool keeps_topology) {
    if (mesh.triangles.size() > triangles) collapse_edges(mesh, triangles, error_m, keeps_topology);
  };
  reduce_to(budget.wanted, budget.tolerance_m, true);
  reduce_to(0, free_error_share * budget.tolerance_m, true);
  reduce_to(budget.most, INFINITY, true);
  reduce_to(budget.most, INFINITY, false);  // Only a surface like a sponge has any left.
}

void split_long_edges(Mesh& mesh, double max_length_m) {
  std::unordered_map<std::uint64_t, std::uint32_t> middles;
  for (std::size_t index = 0; index < mesh.triangles.size();) {
    Triangle triangle = mesh.triangles[index];
    const auto length_of = [&](int edge) {
      return (position_at(mesh, triangle[edge]) - position_at(mesh, triangle[(edge + 1) % 3])).norm();
    };
    const int longest = std::ranges::max({0, 1, 2}, {}, length_of);
    if (length_of(longest) <= max_length_m) {
      ++index;
      continue;
    }
    std::ranges::rotate(triangle, triangle.begin() + longest);
    const auto [start, end, apex] = triangle;
    const auto [middle, is_new] =
        middles.try_emplace(std::uint64_t{std::min(start, end)} << 32U | std::max(start, end), mesh.vertices.size());
    if (is_new) mesh.vertices.push_back(mean_vertex(mesh, std::array{start, end}));
    mesh.triangles[index] = {start, middle->second, apex};
    mesh.triangles.push_back({middle->second, end, apex});
  }
}

}  // namespace plumbline
