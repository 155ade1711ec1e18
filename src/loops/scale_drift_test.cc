#include <gtest/gtest.h>

#include "loops/loop_closing.h"
#include "tracking/testing.h"

namespace plumbline {
namespace {

// A ring of keyframes with a landmark each, whose unit of length has changed evenly along the way.
struct ShrunkenRing {
  static constexpr int count = 60;
  static constexpr KeyframeId first{0}, last{count - 1};
  static constexpr double depth_m = 0.5;

  static SE3 truth(int index) { return RoundRoom::pose_at(2 * std::numbers::pi * index / count); }

  explicit ShrunkenRing(double last_size) {
    SE3 pose;
    for (int i = 0; i < count; ++i) {
      const KeyframeId id{i};
      const double size = std::pow(last_size, i / (count - 1.0));
      SE3 step = truth(i) * truth(i - 1).inverse();
      step.translation *= std::pow(last_size, (i - 0.5) / (count - 1));
      if (i > 0) pose = step * pose;
      Features features{.scene_depth_m = size * depth_m};
      features.points.emplace_back();
      features.index(setup.lens);
      atlas.add_keyframe({id, MapId{0}, i, pose, std::make_shared<const Features>(features)});
      atlas.keyframes[id].features.set_scale_unknown(true);
      atlas.keyframes[id].is_origin = i == 0;
      atlas.add_landmark<Points>({{id, 0}, pose.inverse() * Vector3(0, 0, size * depth_m)});
      atlas.frames.push_back({i, {id, {.translation = {0.1 * size, 0, 0}}}});
      if (i > 0) atlas.add_edge(id, {KeyframeId{i - 1}, {step, pose_information(0.001, 0.001)}});
    }
  }

  Setup setup{test_camera, {}};
  Atlas atlas;
};

TEST(ScaleDrift, ALoopGivesKeyframesLandmarksAndFramesOneSize) {
  constexpr double last_size = 0.75;
  ShrunkenRing ring(last_size);
  const Atlas& atlas = ring.atlas;
  const AnchoredPose recognised{ring.first, ShrunkenRing::truth(ring.count - 1)};
  ASSERT_EQ(close_loop(ring.setup, ring.last, recognised, ring.atlas, nullptr, 1 / last_size), Closure::loop);
  for (int i = 0; i < ring.count; ++i) {
    const SE3 truth = ShrunkenRing::truth(i);
    EXPECT_LT(difference(atlas.keyframes[KeyframeId{i}].camera_from_world, truth), 0.002);
    const Vector3 point = truth * atlas.landmarks.points[{KeyframeId{i}, 0}].in_world;
    EXPECT_LT((point - Vector3(0, 0, ring.depth_m)).norm(), 0.002);
    EXPECT_NEAR(atlas.frames[i].pose.camera_from_anchor.translation.x(), 0.1, 0.001);
  }
}

TEST(ScaleDrift, APlaceOfQuiteAnotherSizeIsNoLoop) {
  ShrunkenRing ring(1);
  const AnchoredPose recognised{ring.first, ShrunkenRing::truth(ring.count - 1)};
  EXPECT_EQ(close_loop(ring.setup, ring.last, recognised, ring.atlas, nullptr, 3), Closure::refused);
}

}  // namespace
}  // namespace plumbline
