#include "system/dense_driver.h"

#include <gtest/gtest.h>

#include <set>

#include "dense/analytic_testing.h"
#include "plumbline/dense_overview.h"

namespace plumbline {
namespace {

// A camera passes along a wall, in steps of 2 m. Drift has put the second half of its path 0.6 m off.
class WalkAlongAWall : public testing::TestWithParam<DenseMethod> {
 protected:
  static constexpr int keyframes = 60;
  static constexpr double wall_m = 1.53, drift_m = 0.6, voxel_m = 0.05;
  static constexpr Camera camera{.width = 60, .height = 30, .fx = 40, .fy = 40, .cx = 29.5, .cy = 14.5};

  static DenseKeyframe at(int id, double off_m = 0) { return {id, {.translation = {2.0 * id, 0, off_m}}}; }

  static std::vector<DenseKeyframe> true_keyframes() {
    std::vector<DenseKeyframe> all;
    all.reserve(keyframes);
    for (int id = 0; id < keyframes; ++id) all.push_back(at(id));
    return all;
  }

  DenseDriver make_driver() {
    const Options options{.dense = {.method = GetParam(), .voxel_m = voxel_m, .range_m = 2, .pixel_step = 1}};
    return {{.camera = camera}, options, [this](int id) {
              read.insert(id);
              return image;
            }};
  }

  void walk(DenseDriver& driver) {
    for (int id = 0; id < keyframes; ++id) driver.add(at(id, id < keyframes / 2 ? 0 : drift_m));
    read.clear();
  }

  static double share_on_wall(const Cloud& cloud) {
    const auto is_on_wall = [](const CloudPoint& point) { return std::abs(point.position[2] - wall_m) < voxel_m; };
    return static_cast<double>(std::ranges::count_if(cloud, is_on_wall)) / static_cast<double>(cloud.size());
  }

  const RgbdImage image = analytic::wall(wall_m, camera);
  std::set<int> read;
};

TEST_P(WalkAlongAWall, ALoopMovesTilesAtOnceAndFusesAgainOnlyAroundTheCamera) {
  DenseDriver driver = make_driver();
  DenseView view = driver.view();
  walk(driver);
  std::map<int, Mesh> patches;
  const auto patched = [&] {
    for (MapPatch& patch : view.changes().patches) patches[patch.id] = std::move(patch.mesh);
    Cloud cloud;
    for (const auto& [id, mesh] : patches) cloud.insert(cloud.end(), mesh.vertices.begin(), mesh.vertices.end());
    return cloud;
  };
  EXPECT_NEAR(share_on_wall(patched()), 0.5, 0.05);

  driver.correct(true_keyframes(), at(keyframes - 1).world_from_camera.translation);
  EXPECT_GT(read.size(), 0);
  EXPECT_LT(read.size(), keyframes / 4);
  EXPECT_GT(share_on_wall(view.cloud()), 0.93);
  EXPECT_GT(share_on_wall(patched()), 0.93);
  EXPECT_GT(share_on_wall(DenseOverview(view).cloud()), 0.93);
  for (const int id : {5, 42, keyframes - 1})
    EXPECT_NEAR(view.cast_ray({2.0 * id + 0.1, 0.1, 0.5}, {0, 0, 1}, 3).hit_m.value_or(0), wall_m - 0.5, voxel_m) << id;

  driver.catch_up();
  EXPECT_GT(*read.begin(), keyframes / 4);  // What has not moved is left alone.
  DenseDriver fresh = make_driver();
  fresh.rebuild(true_keyframes());
  EXPECT_TRUE(std::ranges::equal(view.cloud(), fresh.cloud(), {}, &CloudPoint::position, &CloudPoint::position));
  EXPECT_EQ(share_on_wall(patched()), 1);
}

INSTANTIATE_TEST_SUITE_P(DenseDriver, WalkAlongAWall,
                         testing::Values(DenseMethod::octree, DenseMethod::multiscale, DenseMethod::octomap,
                                         DenseMethod::tsdf, DenseMethod::esdf));

class OneWalkAlongAWall : public WalkAlongAWall {};

TEST_P(OneWalkAlongAWall, ASlightCorrectionCostsNothingUntilTheMapIsMadeExact) {
  DenseDriver driver = make_driver();
  for (int id = 0; id < keyframes; ++id) driver.add(at(id, voxel_m));
  read.clear();
  driver.correct(true_keyframes(), Vector3::Zero());
  driver.catch_up();
  EXPECT_TRUE(read.empty());
  driver.make_exact();
  EXPECT_EQ(std::exchange(read, {}).size(), keyframes);
  EXPECT_NEAR(driver.cloud().at(0).position[2], wall_m, 0.01);
  driver.make_exact();
  EXPECT_TRUE(read.empty());
}

TEST_P(OneWalkAlongAWall, AnOverviewKeepsToItsLimitWithDetailWhereTheMapChangedLast) {
  constexpr std::size_t limit = 12'000;
  DenseDriver driver = make_driver();
  DenseOverview overview(driver.view(), limit);
  std::map<int, Mesh> patches;
  for (int id = 0; id < keyframes; ++id) {
    driver.add(at(id));
    for (MapPatch& patch : overview.changes().patches) patches[patch.id] = std::move(patch.mesh);
    std::size_t vertices = 0;
    for (const auto& [tile, mesh] : patches) vertices += mesh.vertices.size();
    ASSERT_LE(vertices, limit);
  }
  EXPECT_TRUE(overview.changes().patches.empty());
  const Cloud whole = driver.cloud(), shown = overview.cloud();
  EXPECT_GT(whole.size(), 3 * limit);
  const auto count_near = [](const Cloud& cloud, int id) {
    return std::ranges::count_if(cloud,
                                 [&](const CloudPoint& point) { return std::abs(point.position[0] - 2.0 * id) < 1; });
  };
  for (int id = 0; id < keyframes; ++id) EXPECT_GT(count_near(shown, id), 5) << id;
  EXPECT_EQ(count_near(shown, keyframes - 1), count_near(whole, keyframes - 1));
}

INSTANTIATE_TEST_SUITE_P(DenseDriver, OneWalkAlongAWall, testing::Values(DenseMethod::octree, DenseMethod::tsdf));

}  // namespace
}  // namespace plumbline
