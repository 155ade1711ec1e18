#include "segmentation/things.h"

#include <gmock/gmock.h>

namespace plumbline {
namespace {

constexpr double things_voxel_m = 0.02;

// A room whose map lies askew, as one without an IMU does.
class ThingsInARoom : public testing::Test {
 protected:
  enum Name : Label { floor = 1, ceiling, wall, screen, seat, back, book, crumb, speck };

  ThingsInARoom() {
    const Vector3 x = Vector3::UnitX(), y = Vector3::UnitY(), z = Vector3::UnitZ();
    const Rgb grey{150, 150, 150};
    add_face(floor, {0, 0, 0}, 4 * x, 3 * y, grey);
    add_face(ceiling, {0, 0, 2.5}, 3 * y, 4 * x, grey);
    add_face(wall, {0, 0, 0}, 3 * y, 2.5 * z, grey);
    add_face(screen, {0.6, 0.2, 0}, 1 * y, 1.5 * z, grey);
    const Vector3 along = Eigen::AngleAxisd(0.5, z) * x, across = z.cross(along), corner(2, 1, 0.4);
    add_face(seat, corner, 1.6 * along, 0.6 * across, {60, 120, 140});
    add_face(back, corner, 0.4 * z, 1.6 * along, {48, 96, 112});
    add_face(seat, {0.5, 2.5, 2}, 0.02 * x, 0.02 * y, grey);  // Strays.
    add_face(book, corner + 0.3 * across + 0.02 * z, 0.2 * along, 0.2 * across, {200, 40, 40});
    add_face(crumb, {3, 0.5, 0.01}, 0.06 * x, 0.06 * y, grey);
    add_face(speck, {3, 0.5, 1.5}, 0.06 * x, 0.06 * y, grey);

    CameraBearing cameras;
    Matrix3 looking_along_y;
    looking_along_y << x, -z, y;
    cameras.add(world_from_room * SE3{Eigen::AngleAxisd(0.2, y) * looking_along_y, {2, 0.5, 1.5}});
    things = find_things(PointStream::of(cloud), things_voxel_m,
                         find_upright(PointStream::of(cloud), things_voxel_m, cameras, std::nullopt));
    for (CloudPoint& point : cloud) point.label = things.thing_of[point.label];
  }

  // It faces along u × v.
  void add_face(Label label, const Vector3& corner, const Vector3& u, const Vector3& v, const Rgb& rgb) {
    const long columns = std::lround(u.norm() / things_voxel_m), rows = std::lround(v.norm() / things_voxel_m);
    for (long i = 0; i <= columns; ++i) {
      for (long j = 0; j <= rows; ++j) {
        CloudPoint& point = cloud.emplace_back(CloudPoint{.rgb = rgb, .label = label});
        Vector3f::Map(point.position.data()) =
            (world_from_room * (corner + u * i / columns + v * j / rows)).cast<float>();
        Vector3f::Map(point.normal.data()) = (world_from_room.rotation * u.cross(v).normalized()).cast<float>();
      }
    }
  }

  const SE3 world_from_room{Eigen::AngleAxisd(1.1, Vector3(1, 2, 3).normalized()).toRotationMatrix(), {1, -2, 3}};
  Cloud cloud;
  Things things;
};

TEST_F(ThingsInARoom, HaveTheirKinds) {
  EXPECT_EQ(things.kinds[floor], SegmentKind::floor);
  EXPECT_EQ(things.kinds[ceiling], SegmentKind::ceiling);
  EXPECT_EQ(things.kinds[wall], SegmentKind::wall);
  for (const Label label : {screen, seat, book}) EXPECT_EQ(things.kinds[label], SegmentKind::object) << label;
}

TEST_F(ThingsInARoom, PartsAndCrumbsJoinButWhatLiesOnThemDoesNot) {
  EXPECT_EQ(things.thing_of[back], seat);
  EXPECT_EQ(things.thing_of[book], book);
  EXPECT_EQ(things.thing_of[crumb], floor);
  EXPECT_EQ(things.thing_of[speck], 0);
}

TEST_F(ThingsInARoom, AnUprightBoxHasTheTrueSizeAndHeading) {
  const std::vector<MapSegment> segments = describe_things(PointStream::of(cloud), things);
  const auto sofa = std::ranges::find(segments, seat, &MapSegment::id);
  ASSERT_NE(sofa, segments.end());
  EXPECT_THAT(sofa->upright_box.size_m, testing::Pointwise(testing::FloatNear(0.02), std::array{1.6, 0.6, 0.4}));
  const SE3 room_from_box = world_from_room.inverse() * to_se3(sofa->upright_box.world_from_box);
  EXPECT_GT(room_from_box.rotation(2, 2), std::cos(0.01));
  EXPECT_NEAR(std::atan(room_from_box.rotation(1, 0) / room_from_box.rotation(0, 0)), 0.5, 0.02);
  EXPECT_NEAR(room_from_box.translation.z(), 0.6, 0.01);
}

}  // namespace
}  // namespace plumbline
