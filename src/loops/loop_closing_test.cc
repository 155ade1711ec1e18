#include "loops/loop_closing.h"

#include <gtest/gtest.h>

#include "loops/recognition.h"
#include "mapping/testing.h"

namespace plumbline {
namespace {

PlaceIndex index_of(const Atlas& atlas) {
  PlaceIndex index;
  for (const Keyframe& keyframe : atlas.keyframes) index.add(keyframe.id, keyframe.features);
  return index;
}

double worst_error(const Atlas& atlas, double step_rad) {
  double worst = 0;
  for (const Keyframe& keyframe : atlas.keyframes) {
    const auto frame = static_cast<double>(keyframe.time_ns / frame_time_ns(1));  // NOLINT(bugprone-integer-division)
    worst = std::max(worst, difference(keyframe.camera_from_world, RoundRoom::pose_at(step_rad * frame)));
  }
  return worst;
}

TEST(Recognition, LocatesAFrameOfThisRoomOnly) {
  SparseSlam slam;
  slam.sweep(0, 2, 40);
  const PlaceIndex index = index_of(slam.atlas);
  const SE3 pose = SE3{Matrix3::Identity(), {0.2, 0.1, -0.2}} * RoundRoom::pose_at(1.1);
  const auto found = recognise_frame(slam.room.setup, slam.atlas, index, slam.room.observe(pose));
  ASSERT_TRUE(found);
  EXPECT_LT(difference(slam.atlas.camera_from_world(found->pose), pose), 0.02);
  EXPECT_FALSE(recognise_frame(slam.room.setup, slam.atlas, index, RoundRoom(2).observe(pose)));

  // The same things, in another arrangement.
  RoundRoom shuffled(2);
  for (std::size_t i = 0; i < shuffled.landmarks.points.size(); ++i) {
    shuffled.landmarks.points[i].descriptor = slam.room.landmarks.points[i].descriptor;
  }
  EXPECT_FALSE(recognise_frame(slam.room.setup, slam.atlas, index, shuffled.observe(pose)));
}

// One lap, whose first part is bent before the camera comes back to it. To the map, that is drift.
struct DriftedLap {
  static constexpr double step_rad = 0.06;

  explicit DriftedLap(double drift_rad) {
    constexpr int frames = 114;  // By then the start seems nearer than the keyframes that it has matched.
    for (int i = 0; i < frames; ++i) {
      slam.see(slam.room.observe(RoundRoom::pose_at(step_rad * i)));
      if (i != frames / 2) continue;
      // Bend the half that is mapped, keeping its newest end where tracking has it.
      std::map<KeyframeId, SE3> bent;
      for (const Keyframe& keyframe : slam.atlas.keyframes) {
        const double share = std::clamp(1.5 - to_seconds(keyframe.time_ns) / to_seconds(frame_time_ns(26)), 0.0, 1.0);
        bent[keyframe.id] = keyframe.camera_from_world * SE3::exp(share * drift_rad * Vector6::Unit(0));
      }
      slam.atlas.move_keyframes(bent);
    }
  }

  SparseSlam slam{1, 1800};
};

TEST(LoopClosing, JoinsTheEndsOfALapThatHasDrifted) {
  DriftedLap lap(0.15);
  auto& [room, atlas, tracker, mapper, frame] = lap.slam;
  const KeyframeId last = tracker.newest_keyframe();
  const auto found = recognise_keyframe(room.setup, atlas, index_of(atlas), last);
  ASSERT_TRUE(found);
  EXPECT_LE(found->pose.anchor, KeyframeId{3});
  const std::size_t points = atlas.landmarks.points.size();
  ASSERT_EQ(close_loop(room.setup, last, found->pose, atlas), Closure::loop);
  EXPECT_LT(difference(atlas.keyframes[last].camera_from_world, atlas.camera_from_world(found->pose)), 0.005);
  EXPECT_LT(atlas.landmarks.points.size(), points - 40);

  mapper.finish();
  const SE3 origin = atlas.keyframes[KeyframeId{0}].camera_from_world;
  for (Keyframe& keyframe : atlas.keyframes) keyframe.camera_from_world = keyframe.camera_from_world * origin.inverse();
  EXPECT_LT(worst_error(atlas, DriftedLap::step_rad), 0.02);
}

TEST(LoopClosing, RefusesMoreDriftThanThePathAllows) {
  SparseSlam slam;
  slam.sweep(0, 3, 50);
  const double before = worst_error(slam.atlas, 0.06);
  EXPECT_EQ(close_loop(slam.room.setup, slam.tracker.newest_keyframe(), {KeyframeId{0}}, slam.atlas), Closure::refused);
  EXPECT_EQ(worst_error(slam.atlas, 0.06), before);
}

TEST(LoopClosing, DoesNotBendTheMapForAWallThatIsRecognisedRoughlyFromFarBehind) {
  SparseSlam slam;
  for (int i = 0; i <= 80; ++i) slam.see(slam.room.observe({Matrix3::Identity(), {0, 0, 2.4 - 0.03 * i}}));
  const KeyframeId last = slam.tracker.newest_keyframe();
  const SE3 tracked = slam.atlas.keyframes[last].camera_from_world;
  ASSERT_GT(tracked.translation.norm(), 1.8);
  const auto close_with = [&](double error_rad) {
    const SE3 recognised = SE3::exp(error_rad * Vector6::Unit(1)) * tracked;
    return close_loop(slam.room.setup, last, {KeyframeId{0}, recognised}, slam.atlas);
  };
  EXPECT_EQ(close_with(0.05), Closure::fused);
  EXPECT_LT(difference(slam.atlas.keyframes[last].camera_from_world, tracked), 1e-12);
  EXPECT_EQ(close_with(0.12), Closure::loop);
}

TEST(LoopClosing, MergesIntoTheOlderMapsWorld) {
  SparseSlam slam;
  slam.sweep(0, 0.6, 10);
  while (slam.frame < 40) slam.see({});
  slam.sweep(0.06 * 40, 0.06 * 108, 68);
  ASSERT_EQ(slam.atlas.keyframes[slam.tracker.newest_keyframe()].map, MapId{1});

  const KeyframeId last = slam.tracker.newest_keyframe();
  const auto found = recognise_keyframe(slam.room.setup, slam.atlas, index_of(slam.atlas), last);
  ASSERT_TRUE(found);
  ASSERT_EQ(close_loop(slam.room.setup, last, found->pose, slam.atlas), Closure::merge);
  EXPECT_EQ(slam.atlas.keyframes_of(MapId{0}).size(), slam.atlas.keyframes.size());
  EXPECT_LT(worst_error(slam.atlas, 0.06), 0.05);
}

}  // namespace
}  // namespace plumbline
