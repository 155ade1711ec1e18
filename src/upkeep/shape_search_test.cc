#include "upkeep/shape_search.h"

#include <gtest/gtest.h>

#include "geometry/so3.h"
#include "sim/scenes.h"
#include "sim/simulator.h"

namespace plumbline {
namespace {

const plumbline::Setup small_setup(simulated_rig(120), {});

// Of every 20th frame of a part of the scene's path, in a world of its own.
SeenShape shape_seen_in(const Scene& scene, int first, int last, const SE3& own_from_true = {}) {
  const Simulator simulator(scene, {.rig = simulated_rig(120)});
  std::vector<View> views;
  std::vector<ColourImage> images;
  for (int frame = first; frame < last; frame += 20) {
    Rendering rendering = simulator.render(frame);
    Features features;
    features.surface = make_surface(rendering.depth, small_setup.lens);
    views.push_back({KeyframeId(views.size()), MapId{0}, 0,
                     (own_from_true * simulator.world_from_camera(frame)).inverse(),
                     std::make_shared<const Features>(std::move(features))});
    images.push_back(std::move(rendering.colour));
  }
  return {small_setup, 0.08, views.size(), [&](std::size_t index) { return views[index]; },
          [&](KeyframeId id) { return images[static_cast<int>(id)]; }};
}

class ShapeSearch : public testing::Test {
 protected:
  static inline const SE3 own_from_true{rotation_exp({0.4, -1.1, 2.0}), {3, -2, 1}};
  static inline const Scene room = make_scene("room", 0);

  static const SeenShape& first_half() {
    static const SeenShape shape = shape_seen_in(room, 0, 170);
    return shape;
  }
  static const SeenShape& second_half() {
    static const SeenShape shape = shape_seen_in(room, 150, 300, own_from_true);
    return shape;
  }
  static Vector3 up_of(const SeenShape& shape) { return upright_of(shape, {}).upright_from_world.rotation.row(2); }
};

TEST_F(ShapeSearch, FindsTheOtherHalfOfARoomWithNoGuess) {
  const auto match = match_shape_anywhere(first_half(), up_of(first_half()), second_half(), up_of(second_half()));
  ASSERT_TRUE(match);
  EXPECT_LT(displacement_m(second_half(), match->target_from_source, own_from_true.inverse()), 0.02);
  EXPECT_LT(match->agreement.conflict, 0.01);
}

TEST_F(ShapeSearch, RefinesARoughPoseAndRefusesAWrongOne) {
  const SE3 truth = own_from_true.inverse();
  const auto near = [&](double turn_rad, const Vector3& shift) {
    const RoughPose rough{SE3{rotation_exp({0, 0, turn_rad}), shift} * truth, own_from_true.translation};
    return match_shape_near(first_half(), second_half(), rough);
  };
  const std::optional<ShapeMatch> match = near(0.22, {0.3, -0.35, 0.1});
  ASSERT_TRUE(match);
  EXPECT_LT(displacement_m(second_half(), match->target_from_source, truth), 0.02);
  EXPECT_FALSE(near(3.14, {0, 0, 0}));  // The walls fit, and the furniture does not.
}

TEST_F(ShapeSearch, AFloorAloneHoldsNoPose) {
  Scene floor = room;
  floor.solids = {make_box({-9, -9, -1}, {9, 9, 0})};
  const SeenShape bare = shape_seen_in(floor, 0, 40);
  const ShapeAgreement agreement = compare_shapes(bare, bare, {});
  EXPECT_TRUE(agreement.is_consistent());
  EXPECT_FALSE(agreement.is_firm());
}

TEST_F(ShapeSearch, StandsARoomOnItsFloor) {
  const SE3 upright_from_true = upright_of(second_half(), {}).upright_from_world * own_from_true;
  EXPECT_GT(upright_from_true.rotation(2, 2), std::cos(0.01));
  EXPECT_NEAR(upright_from_true.translation.z(), 0, 0.02);
}

}  // namespace
}  // namespace plumbline
