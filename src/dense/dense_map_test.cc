// What holds for all five methods.
#include "dense/dense_map.h"

#include <gmock/gmock.h>

#include <set>

#include "dense/analytic_testing.h"
#include "dense/checks.h"
#include "dense/ray_cast.h"
#include "dense/sdf/sdf_map.h"

namespace plumbline {
namespace {

using namespace analytic;

class EveryMethod : public testing::TestWithParam<DenseMethod> {
 protected:
  static constexpr double voxel_m = 0.04;

  static bool knows_free_space() { return GetParam() == DenseMethod::octomap || GetParam() == DenseMethod::esdf; }

  void show(const RgbdImage& image, int views) {
    for (int view = 0; view < views; ++view) map->integrate(image, pose);
  }

  [[nodiscard]] std::ptrdiff_t points_before_wall() const {
    return std::ranges::count_if(map->extract_cloud(), [&](const CloudPoint& point) {
      return (pose.inverse() * to_vector(point.position)).z() < 1.9;
    });
  }

  [[nodiscard]] std::set<std::array<float, 3>> positions() const {
    std::set<std::array<float, 3>> all;
    for (const CloudPoint& point : map->extract_cloud()) all.insert(point.position);
    return all;
  }

  std::unique_ptr<DenseMap> map = make_map({.method = GetParam(), .voxel_m = voxel_m, .max_distance_m = 0.3});
  Random random{1};
  SE3 pose = random_pose(random, 100);
};

TEST_P(EveryMethod, PutsAWallInItsPlaceWithItsColoursAndNormals) {
  Camera mirrored = analytic::camera;
  mirrored.fy *= -1;
  for (const Camera& calibration : {analytic::camera, mirrored}) {
    map = make_map({.method = GetParam(), .voxel_m = voxel_m}, calibration);
    show(wall(2, calibration), 1);
    const Cloud cloud = map->extract_cloud();
    ASSERT_GT(cloud.size(), 2000);
    const Lens lens(calibration);
    Vector3 normal_sum = Vector3::Zero();
    for (const CloudPoint& point : cloud) {
      const Vector3 local = pose.inverse() * to_vector(point.position);
      ASSERT_NEAR(local.z(), 2, GetParam() == DenseMethod::octomap ? 0.87 * voxel_m : 0.03 * voxel_m);
      normal_sum += pose.rotation.transpose() * to_vector(point.normal);
      ASSERT_LT((Vector2(point.rgb[0], point.rgb[1]) / 2 - lens.distort(lens.pinhole().project(local))).norm(), 3);
      ASSERT_EQ(point.rgb[2], 255);
    }
    EXPECT_LT(normal_sum.z() / static_cast<double>(cloud.size()), -0.995);
  }
}

TEST_P(EveryMethod, FollowsAThingThatComesStaysLongAndGoes) {
  show(wall(2), 12);
  const std::size_t bytes_without = map->memory_bytes();
  show(ball_before_wall(), 12);
  EXPECT_GT(points_before_wall(), 50);
  const std::size_t bytes_with = map->memory_bytes();
  show(wall(2), 12);
  EXPECT_EQ(points_before_wall(), 0);
  show(wall(2), 40);
  EXPECT_LE(map->memory_bytes() - bytes_without, (bytes_with - bytes_without) * 3 / 4);
}

TEST_P(EveryMethod, IsCarvedByDepthBeyondItsRangeButNotByHolesOrWithoutCarving) {
  for (const bool carving : {true, false}) {
    map = make_map({.method = GetParam(), .voxel_m = voxel_m, .range_m = 1.5, .carving = carving});
    show(ball_before_wall(), 1);
    const auto before = positions();
    ASSERT_GT(before.size(), 50);
    show(wall(0), 4);
    EXPECT_EQ(positions(), before);
    show(wall(9), 6);
    if (carving || knows_free_space()) {
      EXPECT_THAT(positions(), testing::IsEmpty());
    } else {
      EXPECT_GT(positions().size(), before.size() * 9 / 10);
    }
  }
}

TEST_P(EveryMethod, HandsOutChangesThatAddUpToTheMap) {
  std::map<int, Mesh> patches;
  ChangeLog::Revision seen = 0;
  const auto catch_up = [&] {
    const std::vector<int> ids = map->tiles().log().changed_since(seen);
    seen = map->tiles().log().revision();
    for (const int id : ids) patches[id] = map->piece(id).mesh;
    std::set<std::array<float, 3>> shown;
    for (const auto& [id, patch] : patches) {
      for (const CloudPoint& point : patch.vertices) shown.insert(point.position);
    }
    EXPECT_EQ(shown, positions());
    return ids.size();
  };
  show(ball_before_wall(), 1);
  catch_up();
  EXPECT_EQ(catch_up(), 0);
  show(wall(2), 6);
  catch_up();
  const std::size_t earlier_patches = patches.size();
  pose.translation.x() += 20;
  show(wall(0.5), 1);
  const std::size_t changed = catch_up();
  EXPECT_GT(changed, 0);
  EXPECT_EQ(changed, patches.size() - earlier_patches);
}

TEST_P(EveryMethod, AnswersForPointsAndRays) {
  show(wall(1), 1);
  const auto cast_ray = [&](const Vector3& origin, const Vector3& direction, double length_m) {
    const auto occupancy_at = [&](const Vector3& point) { return map->occupancy(point); };
    return plumbline::cast_ray(occupancy_at, voxel_m, origin, direction, length_m);
  };
  const auto state_at = [&](double depth_m) { return map->occupancy(pose * Vector3(0.02, 0.01, depth_m)); };
  EXPECT_EQ(state_at(0.4), knows_free_space() ? Occupancy::free : Occupancy::unknown);
  EXPECT_EQ(state_at(1.5), Occupancy::unknown);
  EXPECT_EQ(map->occupancy({NAN, 0, 0}), Occupancy::unknown);
  EXPECT_EQ(map->occupancy({0, -1e300, 0}), Occupancy::unknown);

  // Against small steps along the ray.
  int hits = 0;
  for (int i = 0; i < 20; ++i) {
    const Vector3 origin = pose * Vector3(0, 0, 0.3);
    const Vector3 direction =
        pose.rotation * Vector3{random.uniform(-0.3, 0.3), random.uniform(-0.3, 0.3), 1}.normalized();
    const RayCast cast = cast_ray(origin, 7 * direction, 2);
    if (!cast.hit_m) continue;
    ++hits;
    EXPECT_NEAR((pose.inverse() * (origin + *cast.hit_m * direction)).z(), 1, 2 * voxel_m);
    EXPECT_EQ(map->occupancy(origin + (*cast.hit_m + 1e-7) * direction), Occupancy::occupied);
    for (int mm = 0; mm < 1000 * *cast.hit_m; ++mm)
      ASSERT_NE(map->occupancy(origin + mm / 1000.0 * direction), Occupancy::occupied);
    EXPECT_EQ(cast.free_m, knows_free_space() ? *cast.hit_m : 0);
    EXPECT_FALSE(cast_ray(origin, direction, 0.5).hit_m);
  }
  EXPECT_GE(hits, 19);
  EXPECT_FALSE(cast_ray(Vector3::Zero(), Vector3::UnitX(), 1).hit_m);
  EXPECT_THROW(cast_ray(Vector3::Zero(), Vector3::Zero(), 1), Error);
  EXPECT_THROW(cast_ray(Vector3::Zero(), Vector3::UnitX(), INFINITY), Error);
}

TEST_P(EveryMethod, RefusesBadInputAndStaysAsItWas) {
  show(wall(1.5), 1);
  const auto before = positions();
  EXPECT_THROW(map->integrate(wall(1), {.translation = {0, NAN, 0}}), Error);
  EXPECT_THROW(map->integrate({wall(1).colour, {}}, {}), Error);
  EXPECT_EQ(positions(), before);

  map->reset();
  EXPECT_TRUE(map->extract_cloud().empty());
  show(wall(1.5), 1);
  EXPECT_EQ(positions(), before);
}

INSTANTIATE_TEST_SUITE_P(Dense, EveryMethod,
                         testing::Values(DenseMethod::octree, DenseMethod::multiscale, DenseMethod::octomap,
                                         DenseMethod::tsdf, DenseMethod::esdf));

TEST(TsdfMap, MeshesAFloorThatItSeesAtAGrazingAngle) {
  constexpr double height_m = 0.3, voxel_m = 0.04;
  Camera pinhole = analytic::camera;
  pinhole.distortion = {};
  const auto map = make_map({.method = DenseMethod::tsdf, .voxel_m = voxel_m, .pixel_step = 1}, pinhole);
  const SE3 pose{Eigen::AngleAxisd(0.1, Vector3(1, 0, 2).normalized()).toRotationMatrix()};
  map->integrate(image_of([&](const Vector3& ray) { return ray.y() > 0.05 ? height_m / ray.y() : 0; }, pinhole), pose);
  // From 76° to 81°.
  const Mesh mesh = dynamic_cast<const SdfMap&>(*map).extract_mesh();
  double area_m2 = 0;
  for (const auto& triangle : mesh.triangles) {
    const auto corner = [&](int i) { return pose.inverse() * to_vector(mesh.vertices[triangle[i]].position); };
    const Vector3 centre = (corner(0) + corner(1) + corner(2)) / 3;
    if (std::abs(centre.x()) > 0.5 || centre.z() < 1.2 || centre.z() > 1.9) continue;
    ASSERT_NEAR(centre.y(), height_m, voxel_m / 2);
    area_m2 -= (corner(1) - corner(0)).cross(corner(2) - corner(0)).y() / 2;
  }
  EXPECT_NEAR(area_m2, 0.7, 0.03);
}

TEST(MultiscaleMap, RefinesWhatItSeesFromNearbyAndLeavesNoHole) {
  const auto map = make_map({.method = DenseMethod::multiscale, .pixel_step = 1});
  const SdfMap& sdf = dynamic_cast<const SdfMap&>(*map);
  const auto level_at = [&](const Vector3& point) {
    return sdf.grid().blocks.covering(BlockKey::of_voxel(*voxel_at(point, 0.01)))->level;
  };
  const auto area_m2 = [&] {
    const Mesh mesh = sdf.extract_mesh();
    double sum = 0;
    for (const auto& triangle : mesh.triangles) {
      const auto corner = [&](int i) { return to_vector(mesh.vertices[triangle[i]].position); };
      sum += (corner(1) - corner(0)).cross(corner(2) - corner(0)).norm() / 2;
    }
    for (const CloudPoint& vertex : mesh.vertices) EXPECT_NEAR(vertex.position[2], 3.53, 0.002);
    return sum;
  };
  map->integrate(wall(3.53), {});
  EXPECT_EQ(level_at({0, 0, 3.53}), 2);
  const double far_area_m2 = area_m2();
  map->integrate(wall(0.53), {.translation = {0, 0, 3}});
  map->integrate(wall(3.53), {});
  EXPECT_EQ(level_at({0, 0, 3.53}), 0);
  EXPECT_EQ(level_at({1.5, 0, 3.53}), 2);
  EXPECT_NEAR(area_m2(), far_area_m2, 1e-3);
}

}  // namespace
}  // namespace plumbline
