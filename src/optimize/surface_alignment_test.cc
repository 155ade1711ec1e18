#include "optimize/surface_alignment.h"

#include <gtest/gtest.h>

#include <vector>

#include "geometry/testing.h"
#include "optimize/surface_testing.h"

namespace plumbline {
namespace {

const Lens small_lens(Camera{240, 180, 200, 200, 120, 90});
const std::vector<Vector3> corner = corner_planes();

TEST(SurfaceAlignment, FindsTheMotionInACorner) {
  Random random(1);
  const Surface reference = view_of_planes(small_lens, corner, {}, random);
  for (int i = 0; i < 3; ++i) {
    const SE3 truth = random_motion(random, 0.05);
    const SurfaceAlignment found =
        align_surfaces(view_of_planes(small_lens, corner, truth, random), reference, {}, small_lens, {});
    EXPECT_TRUE(found.is_consistent());
    EXPECT_LT(difference(found.current_from_reference.mean, truth), 0.004);
  }
}

TEST(SurfaceAlignment, AWallSaysNothingAboutSlidingAlongIt) {
  Random random(2);
  const std::vector<Vector3> wall{{0, 0, 0.5}};
  const SE3 truth{Matrix3::Identity(), {0.1, -0.05, 0.04}};
  const auto [mean, information] = align_surfaces(view_of_planes(small_lens, wall, truth, random),
                                                  view_of_planes(small_lens, wall, {}, random), {}, small_lens, {})
                                       .current_from_reference;
  EXPECT_LT((mean.translation - Vector3(0, 0, 0.04)).norm(), 0.003);
  EXPECT_LT(information(3, 3) + information(4, 4) + information(2, 2), 1e-4 * information(5, 5));
}

TEST(SurfaceAlignment, AnotherShapeIsInconsistentAndNoDepthHasNoOverlap) {
  Random random(3);
  const Surface reference = view_of_planes(small_lens, corner, {}, random);
  // A bare wall would not do, since it fits any one side of the corner.
  const Surface blunt = view_of_planes(small_lens, {{0.15, 0, 0.45}, {-0.15, 0, 0.45}, {0, 0.5, 0.35}}, {}, random);
  const SurfaceAlignment other = align_surfaces(blunt, reference, {}, small_lens, {});
  EXPECT_TRUE(other.has_overlap());
  EXPECT_FALSE(other.is_consistent());
  EXPECT_FALSE(
      align_surfaces(make_surface(DepthImage(240, 180), small_lens), reference, {}, small_lens, {}).has_overlap());
}

}  // namespace
}  // namespace plumbline
