#include "dense/octree/centroid_map.h"

#include <gtest/gtest.h>

#include <map>

#include "base/random.h"
#include "dense/analytic_testing.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

using namespace analytic;

// Of the points nearer than the wall behind the ball.
std::ptrdiff_t ball_points(const DenseMap& map, const SE3& world_from_camera = {}) {
  return std::ranges::count_if(map.extract_cloud(), [&](const CloudPoint& point) {
    return (world_from_camera.inverse() * to_vector(point.position)).z() < 1.9;
  });
}

TEST(CentroidMap, HoldsTheMeansThatBruteForceFinds) {
  const DenseOptions options{.voxel_m = 0.08, .range_m = 4, .carving = false};
  const auto map = make_map(options);
  using Sums = Matrix<3, 4>;  // Position, normal, colour and count.
  std::map<std::array<int, 3>, Sums> voxels;
  const auto key = [&](const Vector3& point) {
    const Eigen::Array3i cell = (point / options.voxel_m).array().floor().cast<int>();
    return std::array{cell.x(), cell.y(), cell.z()};
  };
  const RgbdImage image = ball_before_wall();
  const SurfaceImage surface = Backprojector(Lens(analytic::camera), options, {}).backproject(image.depth);
  Random random(2);
  for (int view = 0; view < 6; ++view) {
    const SE3 pose = random_pose(random, view < 4 ? 0.2 : 30);
    map->integrate(image, pose);
    for (int y = 0; y < surface.points.height(); ++y) {
      for (int x = 0; x < surface.points.width(); ++x) {
        if (surface.normals(x, y).isZero()) continue;
        Sums sample;
        sample << pose * surface.points(x, y).cast<double>(), pose.rotation * surface.normals(x, y).cast<double>(),
            Vector3(4 * x, 4 * y, 255), Vector3::Ones();
        voxels.try_emplace(key(sample.col(0)), Sums::Zero()).first->second += sample;
      }
    }
  }

  // In floats, a point on a voxel's face may fall to the other side, which changes two voxels.
  const Cloud cloud = map->extract_cloud();
  EXPECT_NEAR(cloud.size(), voxels.size(), 2);
  const auto agreeing = std::ranges::count_if(cloud, [&](const CloudPoint& point) {
    const auto voxel = voxels.find(key(to_vector(point.position)));
    if (voxel == voxels.end()) return false;
    const Sums mean = voxel->second / voxel->second(0, 3);
    return (to_vector(point.position) - mean.col(0)).norm() < options.voxel_m / 200 &&
           (to_vector(point.normal) - mean.col(1).normalized()).norm() < 0.01 / mean.col(1).norm() &&
           (Vector3(point.rgb[0], point.rgb[1], point.rgb[2]) - mean.col(2)).cwiseAbs().maxCoeff() < 0.501;
  });
  EXPECT_GT(agreeing, 4000);
  EXPECT_GE(agreeing, std::ssize(cloud) - 8);
}

TEST(CentroidMap, KeepsItsMeansWhenAVoxelTakesThousandsOfPoints) {
  const auto map = make_map({.voxel_m = 2, .pixel_step = 1});
  RgbdImage image = wall(1.9);
  std::ranges::fill(image.colour.pixels(), Rgb{255, 3, 128});
  map->integrate(image, {});
  const Cloud cloud = map->extract_cloud();
  ASSERT_EQ(cloud.size(), 4);
  for (const CloudPoint& point : cloud) {
    EXPECT_NEAR(point.position[2], 1.9, 0.01);
    EXPECT_FLOAT_EQ(point.normal[2], -1);
    EXPECT_EQ(point.rgb, (Rgb{255, 3, 128}));
  }
}

TEST(CentroidMap, CarvesNothingFromAStillScene) {
  const auto carved = make_map({.voxel_m = 0.02}), kept = make_map({.voxel_m = 0.02, .carving = false});
  Random random(3);
  for (int view = 0; view < 8; ++view) {
    const Vector3 centre(0.1, 0, 0.9);
    const SE3 pose{random_pose(random, 0).rotation, Vector3::Zero()};
    const RgbdImage image =
        analytic::image_of([&](const Vector3& ray) { return analytic::sphere_depth(ray, centre, 0.3); });
    for (DenseMap* map : {carved.get(), kept.get()}) map->integrate(image, pose * SE3{.translation = -centre});
  }
  const Cloud cloud = carved->extract_cloud();
  EXPECT_GT(cloud.size(), 2000);
  EXPECT_EQ(cloud.size(), kept->extract_cloud().size());
  for (const CloudPoint& point : cloud) {
    ASSERT_NEAR(to_vector(point.position).norm(), 0.3, 5e-4);
    ASSERT_GT(to_vector(point.normal).dot(to_vector(point.position).normalized()), 0.95);
  }
}

TEST(CentroidMap, DropsAThingOnceAsManyViewsSawThroughItAsConfirmedIt) {
  Random random(4);
  for (const double sign : {1, -1}) {
    Camera camera = analytic::camera;
    camera.fy *= sign;
    const auto map = make_map({}, camera);
    const SE3 pose = random_pose(random, 100);
    for (int view = 0; view < 3; ++view) map->integrate(ball_before_wall(camera), pose);
    const auto before = ball_points(*map, pose);
    for (int view = 0; view < 2; ++view) map->integrate(wall(2, camera), pose);
    EXPECT_GT(ball_points(*map, pose), before / 2);
    map->integrate(wall(2, camera), pose);
    EXPECT_EQ(ball_points(*map, pose), 0);
  }
}

TEST(CentroidMap, FollowsAThingThatComesStaysLongAndGoes) {
  const auto map = make_map({});
  const auto show = [&](const RgbdImage& image, int views) {
    for (int view = 0; view < views; ++view) map->integrate(image, {});
    return ball_points(*map);
  };
  show(wall(2), 20);
  EXPECT_EQ(show(ball_before_wall(), 1), 0);
  EXPECT_GT(show(ball_before_wall(), 24), 200);
  EXPECT_EQ(show(wall(2), 8), 0);
}

TEST(CentroidMap, IsCarvedByDepthBeyondItsRangeButNotByHolesOrOccluders) {
  const auto map = make_map({});
  map->integrate(ball_before_wall(), {});
  const auto before = ball_points(*map);
  map->integrate(wall(0), {});
  EXPECT_EQ(ball_points(*map), before);
  map->integrate(wall(9), {});
  EXPECT_EQ(ball_points(*map), 0);

  map->reset();
  map->integrate(wall(2), {});
  const std::size_t one_wall = map->extract_cloud().size();
  map->integrate(wall(3), SE3{.translation = {0, 0, -1}});
  EXPECT_EQ(one_wall, 60 * 45);
  const std::size_t two_walls = map->extract_cloud().size();
  map->integrate(wall(1), {});
  EXPECT_EQ(map->extract_cloud().size() - ball_points(*map), two_walls);
}

TEST(CentroidMap, KeepsANoisyWallThinWithAssociation) {
  const auto count_voxels = [](bool association) {
    const auto map = make_map({.voxel_m = 0.02, .pixel_step = 1, .association = association});
    Random random(6);
    for (int view = 0; view < 6; ++view)
      map->integrate(image_of([&](const Vector3&) { return 3.51 + random.normal(0.015); }), {});
    const Cloud cloud = map->extract_cloud();
    double sum_m = 0;
    for (const CloudPoint& point : cloud) sum_m += point.position[2];
    EXPECT_NEAR(sum_m / static_cast<double>(cloud.size()), 3.51, 0.002);
    return cloud.size();
  };
  const std::size_t pixels = analytic::camera.width * analytic::camera.height;
  EXPECT_GT(count_voxels(false), 2.5 * pixels);
  EXPECT_LT(count_voxels(true), 1.3 * pixels);
}

TEST(CentroidMap, GivesTheSamePointsInTheSameOrderAfterAReset) {
  const auto map = make_map({});
  const auto fuse = [&] {
    Random random(5);
    for (int view = 0; view < 3; ++view) map->integrate(ball_before_wall(), random_pose(random, 0.3));
    return map->extract_cloud();
  };
  const Cloud first = fuse();
  map->reset();
  EXPECT_TRUE(map->extract_cloud().empty());
  EXPECT_TRUE(std::ranges::equal(first, fuse(), {}, &CloudPoint::position, &CloudPoint::position));
}

TEST(CentroidMap, RefusesAbsurdInputAndStaysAsItWas) {
  const auto map = make_map({});
  const RgbdImage image = wall(2);
  map->integrate(image, {});
  for (const SE3& pose :
       {SE3{.translation = {0, NAN, 0}}, SE3{.translation = {0, 0, -1e12}}, SE3{.rotation = Matrix3::Constant(NAN)},
        SE3{.rotation = 2 * Matrix3::Identity()}, SE3{.rotation = -Matrix3::Identity()}}) {
    EXPECT_THROW(map->integrate(image, pose), Error);
  }
  EXPECT_THROW(map->integrate({image.colour, {}}, {}), Error);
  EXPECT_THROW(map->integrate({{}, image.depth}, {}), Error);
  EXPECT_EQ(map->extract_cloud().size(), 60 * 45);
  EXPECT_THROW(make_map({.voxel_m = 1e-9}), Error);
  EXPECT_EQ(make_map({.method = DenseMethod::none}), nullptr);
}

}  // namespace
}  // namespace plumbline
