#include "dense/esdf/distance_field.h"

#include <gtest/gtest.h>

#include "dense/analytic_testing.h"
#include "dense/checks.h"
#include "dense/sdf/sdf_testing.h"

namespace plumbline {
namespace {

using namespace analytic;

TEST(NearestSites, AgreeWithBruteForce) {
  constexpr float reach = 20;
  Random random(1);
  for (const int count : {0, 1, 5, 400}) {
    std::vector<Site> sites(count), candidates;
    for (Site& site : sites)
      site = Eigen::Vector4d{random.normal(15), random.normal(15), random.normal(3), 0}.cast<float>();
    const Cell3 corner(8, -8, 8);
    keep_candidates(sites, corner, block_edge, reach, candidates);
    BlockDistances distances;
    measure_block(candidates, corner, reach, distances);
    for (int voxel = 0; voxel < block_voxels; ++voxel) {
      const Vector3f centre = (corner + voxel_cell(voxel)).cast<float>() + 0.5F;
      float nearest = reach;
      for (const Site& site : sites) nearest = std::min(nearest, (site.head<3>() - centre).norm());
      ASSERT_NEAR(distances[voxel] * reach / distance_steps, nearest, 1e-3);
    }
  }
}

// A hall of 2×2×14 blocks, one layer of which was never seen, with balls in it.
class DistanceFieldTest : public testing::Test {
 protected:
  static constexpr double radius = 4, reach = 30;

  [[nodiscard]] double true_distance(const Vector3& point) const {
    double nearest = reach;
    for (const Vector3& ball : balls) nearest = std::min(nearest, (point - ball).norm() - radius);
    return nearest;
  }

  void observe(int first_layer, int last_layer) {
    for_each_cell({-1, -1, first_layer}, {0, 0, last_layer}, [&](const Cell3& at) {
      if (at.z() != 3) fill_block(grid, {at}, [&](const Vector3& point) { return true_distance(point); });
    });
  }

  void expect_truth() {
    Random random(2);
    for (int i = 0; i < 1500; ++i) {
      const Vector3 point{random.uniform(-8, 8), random.uniform(-8, 8), random.uniform(0, 112)};
      const std::optional<SurfaceDistance> found = field.at(point);
      ASSERT_EQ(found.has_value(), point.z() < 24 || point.z() >= 32);
      if (found) {
        ASSERT_NEAR(found->distance_m, true_distance(point), 0.6);
      }
    }
  }

  std::vector<int> all_distances() {
    std::vector<int> bits;
    field.read(field.box(1'000'000), [&](std::span<const float> slab) {
      for (const float distance : slab) bits.push_back(std::bit_cast<int>(distance));
    });
    return bits;
  }

  // How many blocks it takes to measure all that has changed.
  int update() {
    const int before = field.measured();
    all_distances();
    return field.measured() - before;
  }

  std::vector<Vector3> balls{{1, 0.3, 12}};
  SdfGrid grid{.voxel_m = 1};
  DistanceField field{grid, reach};
};

TEST_F(DistanceFieldTest, FallsAndRisesOnlyWhereItMustAndAcrossUnseenSpace) {
  observe(0, 13);
  EXPECT_EQ(update(), 52);
  expect_truth();
  const std::vector<int> before = all_distances();

  observe(0, 13);
  EXPECT_EQ(update(), 0);

  balls.emplace_back(-2, 1, 44);
  observe(4, 6);
  EXPECT_LE(update(), 36);
  expect_truth();

  balls.pop_back();
  observe(4, 6);
  EXPECT_LE(update(), 36);
  expect_truth();
  EXPECT_EQ(all_distances(), before);
  EXPECT_THROW((void)field.box(100'000), TooLarge);
}

TEST_F(DistanceFieldTest, HasAGradientThatPointsAwayFromTheSurface) {
  observe(0, 13);
  for (const Vector3& point : {Vector3(5.2, 3.1, 19.7), Vector3(-7.9, 7.8, 0.1), Vector3(2, -3, 38)})
    EXPECT_LT((Vector3(field.at(point)->gradient.data()) - (point - balls[0]).normalized()).norm(), 0.15);
  EXPECT_EQ(field.at({0, 0, 90})->gradient, (std::array<double, 3>{}));
  EXPECT_FALSE(field.at({NAN, 0, 10}));
  EXPECT_FALSE(field.at({1e300, 0, 10}));
}

}  // namespace
}  // namespace plumbline
