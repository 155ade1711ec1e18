#include "dense/meshing/incremental_mesh.h"

#include <gtest/gtest.h>

#include <numbers>

#include "dense/analytic_testing.h"
#include "dense/sdf/sdf_testing.h"

namespace plumbline {
namespace {

using namespace analytic;

// Joins the pieces by the positions of the vertices that they borrow.
Mesh whole(IncrementalMesh& pieces, const SdfGrid& grid) {
  Mesh mesh;
  std::map<std::array<float, 3>, std::uint32_t> numbers;
  for (const int tile : grid.blocks.all()) {
    const TilePiece& piece = pieces.piece(grid, tile);
    for (const CloudPoint& vertex : piece.own()) {
      EXPECT_TRUE(numbers.emplace(vertex.position, mesh.vertices.size()).second);
      mesh.vertices.push_back(vertex);
    }
    for (auto triangle : piece.mesh.triangles) {
      for (std::uint32_t& vertex : triangle) vertex = numbers.at(piece.mesh.vertices[vertex].position);
      mesh.triangles.push_back(triangle);
    }
  }
  return mesh;
}

Mesh mesh_of(const SdfGrid& grid) {
  IncrementalMesh pieces;
  return whole(pieces, grid);
}

// Positive if the triangles face outwards.
double enclosed_volume(const Mesh& mesh) {
  double volume = 0;
  for (const auto& triangle : mesh.triangles) {
    const auto corner = [&](int i) { return to_vector(mesh.vertices[triangle[i]].position); };
    volume += corner(0).dot(corner(1).cross(corner(2))) / 6;
  }
  return volume;
}

// Noise brings up all 256 cases, next to each other in many ways.
TEST(MarchingCubes, ClosesTheSurfaceOfRandomSigns) {
  SdfGrid grid{.voxel_m = 1};
  Random random(1);
  for_each_cell(Cell3::Constant(-1), Cell3::Constant(1), [&](const Cell3& at) {
    fill_block(grid, {at}, [&](const Vector3& centre) {
      return (centre.array() - 4).abs().maxCoeff() > 10 ? 1 : random.uniform(-1, 1);
    });
  });
  const Mesh mesh = mesh_of(grid);
  EXPECT_EQ(count_bad_edges(mesh), 0);
  EXPECT_GT(enclosed_volume(mesh), 20 * 20 * 20 / 3);
}

TEST(MarchingCubes, LeavesNoCrackBetweenLevels) {
  constexpr double radius = 23;
  const Vector3 middle(0.7, -1.2, 2.1);
  const auto sphere = [&](const Vector3& point) { return (point - middle).norm() - radius; };
  Random random(2);
  for (int round = 0; round < 3; ++round) {
    SdfGrid grid{.voxel_m = 1};
    std::vector<BlockKey> pending;
    for_each_cell(Cell3::Constant(-1), Cell3::Zero(), [&](const Cell3& at) { pending.push_back({at, 2}); });
    std::array<int, 3> blocks_of_level{};
    for (std::size_t i = 0; i < pending.size(); ++i) {
      const BlockKey key = pending[i];
      if (key.level > 0 && (key.level == 2 ? (i + round) % 3 != 0 : random.index(2) == 0)) {
        for (int octant = 0; octant < 8; ++octant) pending.push_back(key.child(octant));
      } else {
        fill_block(grid, key, sphere);
        ++blocks_of_level[key.level];
      }
    }
    ASSERT_GT(std::ranges::min(blocks_of_level), 0);
    const Mesh mesh = mesh_of(grid);
    EXPECT_EQ(count_bad_edges(mesh), 0);
    EXPECT_EQ(2 * mesh.vertices.size() - mesh.triangles.size(), 4);  // Euler's formula for a sphere.
    EXPECT_NEAR(enclosed_volume(mesh) / (4 * std::numbers::pi * std::pow(radius, 3) / 3), 1, 0.02);
    double cosine_sum = 0;
    for (const CloudPoint& vertex : mesh.vertices) {
      ASSERT_NEAR(sphere(to_vector(vertex.position)), 0, 0.4);
      cosine_sum += to_vector(vertex.normal).dot((to_vector(vertex.position) - middle).normalized());
      ASSERT_EQ(vertex.rgb, (Rgb{0x10, 0x20, 0x30}));
    }
    EXPECT_GT(cosine_sum / static_cast<double>(mesh.vertices.size()), 0.995);
  }
}

TEST(IncrementalMesh, MeshesOnlyAroundAChangeAndEndsAsIfFromScratch) {
  const auto ground = [](double height) {
    return [=](const Vector3& point) { return point.z() - height + std::sin(point.x()); };
  };
  SdfGrid grid{0.1, BlockGrid<SdfBlock>(2)};
  for_each_cell({0, 0, 0}, {11, 7, 0}, [&](const Cell3& at) { fill_block(grid, {at}, ground(4)); });
  fill_block(grid, {{6, 0, 0}, 1}, ground(4));
  IncrementalMesh mesh;
  EXPECT_EQ(mesh.update(grid), 7);
  EXPECT_EQ(mesh.update(grid), 0);

  fill_block(grid, {{1, 2, 0}}, ground(5));
  EXPECT_EQ(mesh.update(grid), 1);
  fill_block(grid, {{3, 3, 0}}, ground(5));  // In a corner of its tile.
  EXPECT_EQ(mesh.update(grid), 4);
  fill_block(grid, {{6, 0, 0}, 1}, ground(5));
  EXPECT_EQ(mesh.update(grid), 2);
  grid.blocks.release({{4, 6, 0}});
  grid.blocks.touch_around({{4, 6, 0}});
  EXPECT_EQ(mesh.update(grid), 2);
  const Mesh updated = whole(mesh, grid), fresh = mesh_of(grid);
  EXPECT_EQ(updated.triangles, fresh.triangles);
  EXPECT_TRUE(std::ranges::equal(updated.vertices, fresh.vertices, {}, &CloudPoint::position, &CloudPoint::position));
}

}  // namespace
}  // namespace plumbline
