#include "mapping/revisits.h"

#include <gtest/gtest.h>

#include "geometry/testing.h"
#include "optimize/surface_testing.h"
#include "tracking/testing.h"

namespace plumbline {
namespace {

// A camera looks at a bare corner, turns away, and comes back with drift to see these planes. Returns the error of its
// last pose after an adjustment.
double error_after_revisit(const std::vector<Vector3>& planes, const SE3& drift) {
  RoundRoom room(1, 0);
  Random random(1);
  const SE3 away = SE3::exp(Vector6(0, 2, 0, 0.3, 0, 0)), back = SE3::exp(Vector6(0.05, 0.2, 0, 0.2, 0, 0.1));
  const std::array believed{SE3{}, away, drift * back};
  const std::array surfaces{view_of_planes(room.setup.lens, corner_planes(), {}, random), Surface{},
                            view_of_planes(room.setup.lens, planes, back, random)};
  Atlas atlas;
  for (int i = 0; i < std::ssize(believed); ++i) {
    Features features = room.observe({});
    features.surface = surfaces[i];
    features.scene_depth_m = 2;
    atlas.add_keyframe(
        {KeyframeId{i}, MapId{0}, frame_time_ns(i), believed[i], std::make_shared<const Features>(features)});
    if (i == 0) continue;
    atlas.add_edge(KeyframeId{i},
                   {KeyframeId{i - 1}, {believed[i] * believed[i - 1].inverse(), pose_information(0.01, 0.01)}});
  }
  Adjustment adjustment(atlas, atlas.keyframes_of(MapId{0}));
  add_revisit_edges(room.setup, atlas, adjustment);
  adjustment.solve(room.setup.model, {.iterations_per_round = 10});
  adjustment.apply(atlas);
  return difference(atlas.keyframes[KeyframeId{2}].camera_from_world, back);
}

TEST(Revisits, DepthRemovesDriftBetweenKeyframesThatShareNoLandmark) {
  EXPECT_LT(error_after_revisit(corner_planes(), SE3::exp(Vector6(0.01, -0.015, 0.01, 0.04, -0.03, 0.05))), 0.004);
}

TEST(Revisits, AnotherShapeOrOneThatHasMovedFarBendsNothing) {
  EXPECT_LT(error_after_revisit({{0.15, 0, 0.45}, {-0.15, 0, 0.45}, {0, 0.5, 0.35}}, {}), 1e-6);
  std::vector<Vector3> moved = corner_planes();
  for (Vector3& plane : moved) plane /= 1 + plane.dot(Vector3(0, 0, 0.3));
  EXPECT_LT(error_after_revisit(moved, {}), 1e-6);
}

}  // namespace
}  // namespace plumbline
