#include "dense/octomap/occupancy_map.h"

#include <gtest/gtest.h>
#include <octomap/ColorOcTree.h>

#include <sstream>

#include "dense/analytic_testing.h"
#include "dense/checks.h"
#include "dense/octomap/octomap_encoding.h"
#include "dense/octomap/octomap_testing.h"

namespace plumbline {
namespace {

using namespace analytic;

constexpr DenseOptions occupancy_options{.method = DenseMethod::octomap, .voxel_m = 0.07, .range_m = 4};

// The same ball and wall, from places that lie around the origin.
template <class Visit>
void walk_past_ball(const Visit& visit) {
  for (int view = 0; view < 4; ++view) {
    const Vector3 position(0.15 * view - 0.2, 0.05 * view, -0.5);
    const auto depth_of = [&](const Vector3& ray) { return sphere_depth(ray, Vector3(0, 0, 0.7) - position, 0.3, 2); };
    visit(image_of(depth_of), SE3{.translation = position});
  }
}
std::string encoded(const OccupancyMap& map, OctomapFormat format) {
  std::string bytes;
  encode_octomap(map, format, [&](std::string_view part) { bytes += part; });
  return bytes;
}

TEST(OccupancyMap, AgreesWithOctomapsRayCasting) {
  OccupancyMap map(analytic::camera, occupancy_options, {});
  octomap::OcTree tree(occupancy_options.voxel_m);
  Backprojector backprojector(Lens(analytic::camera), occupancy_options, {});
  walk_past_ball([&](const RgbdImage& image, const SE3& pose) {
    map.integrate(image, pose);
    tree.insertPointCloud(to_octomap_scan(backprojector.backproject(image.depth), pose),
                          to_octomap_point(pose.translation));
  });
  const OccupancyAgreement agreement = compare_occupancy(tree, map);
  EXPECT_GT(agreement.known, 0.8);
  EXPECT_GT(agreement.all, 0.99);
  EXPECT_GT(agreement.occupied, 0.95);

  EXPECT_NEAR(LogOdds::hit, tree.getProbHitLog() * LogOdds::steps, 0.5);
  EXPECT_NEAR(LogOdds::miss, tree.getProbMissLog() * LogOdds::steps, 0.5);
  EXPECT_NEAR(LogOdds::lowest, tree.getClampingThresMinLog() * LogOdds::steps, 1.5);
  EXPECT_NEAR(LogOdds::highest, tree.getClampingThresMaxLog() * LogOdds::steps, 1.5);
}

TEST(OccupancyMap, WritesFilesInWhichOctomapFindsEveryVoxel) {
  OccupancyMap map(analytic::camera, occupancy_options, {});
  walk_past_ball([&](const RgbdImage& image, const SE3& pose) { map.integrate(image, pose); });
  std::istringstream binary(encoded(map, OctomapFormat::binary)), full(encoded(map, OctomapFormat::full));
  octomap::OcTree plain(1);
  ASSERT_TRUE(plain.readBinary(binary));
  const octomap::ColorOcTree registers_the_type(1);
  const std::unique_ptr<octomap::AbstractOcTree> read(octomap::AbstractOcTree::read(full));
  auto* coloured = dynamic_cast<octomap::ColorOcTree*>(read.get());
  ASSERT_NE(coloured, nullptr);

  std::size_t voxels = 0;
  const auto check = [&](const Vector3& centre, Occupancy state) {
    ++voxels;
    const std::array<const octomap::OcTreeNode*, 2> nodes{plain.search(to_octomap_point(centre)),
                                                          coloured->search(to_octomap_point(centre))};
    for (const octomap::OcTreeNode* node : nodes)
      ASSERT_TRUE(node && plain.isNodeOccupied(node) == (state == Occupancy::occupied));
  };
  for (const int tile : map.tiles().all()) map.visit_known_voxels(tile, check);
  for (const CloudPoint& point : map.extract_cloud()) {
    const auto colour = coloured->search(to_octomap_point(to_vector(point.position)))->getColor();
    ASSERT_EQ((Rgb{colour.r, colour.g, colour.b}), point.rgb);
  }
  EXPECT_LT(plain.getNumLeafNodes(), voxels / 2);
  plain.expand();
  coloured->expand();
  EXPECT_EQ(plain.getNumLeafNodes(), voxels);
  EXPECT_EQ(coloured->getNumLeafNodes(), voxels);

  map.integrate(wall(1), {.translation = {3000, 0, 0}});
  EXPECT_THROW(encoded(map, OctomapFormat::binary), TooLarge);
  map.reset();
  std::istringstream empty(encoded(map, OctomapFormat::binary));
  EXPECT_TRUE(plain.readBinary(empty));
  EXPECT_EQ(plain.size(), 0);
}

}  // namespace
}  // namespace plumbline
