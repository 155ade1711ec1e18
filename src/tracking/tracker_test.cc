#include "tracking/tracker.h"

#include <gtest/gtest.h>

#include "tracking/testing.h"

namespace plumbline {
namespace {

// With no mapping behind it, the tracker lives on its provisional landmarks.
struct Odometry {
  explicit Odometry(int points = 900, int lines = 80) : room(1, points, lines) {}

  Estimate see(Features features) {
    FeaturesAlone sight(std::move(features));
    return tracker.track(frame_time_ns(frame++), sight).estimate;
  }
  Estimate look_from(double angle_rad) { return see(room.observe(RoundRoom::pose_at(angle_rad))); }

  double error_at(double angle_rad) {
    const Estimate estimate = look_from(angle_rad);
    if (estimate.state != TrackingState::tracking) return INFINITY;
    return difference(to_se3(estimate.world_from_camera).inverse(), RoundRoom::pose_at(angle_rad));
  }

  RoundRoom room;
  Tracker tracker = tracker_without_recognition(room);
  int frame = 0;
};

TEST(Tracker, FollowsACameraWithPointsAloneOrLinesAlone) {
  for (const auto& [points, lines] : {std::pair{900, 0}, std::pair{0, 150}}) {
    Odometry odometry(points, lines);
    for (int i = 0; i < 40; ++i) EXPECT_LT(odometry.error_at(0.02 * i), 0.03) << points << ' ' << i;
    EXPECT_GE(odometry.tracker.newest_keyframe(), KeyframeId{3});
  }
}

TEST(Tracker, TakesALargeStepInOneFrame) {
  Odometry odometry;
  odometry.look_from(0);
  EXPECT_LT(odometry.error_at(0.55), 0.03);
  EXPECT_EQ(odometry.tracker.relocalisations(), 0);
}

TEST(Tracker, WaitsForFeaturesAndFindsItselfAfterAShortLoss) {
  Odometry odometry;
  EXPECT_EQ(odometry.see({}).state, TrackingState::waiting);
  for (int i = 0; i < 30; ++i) odometry.look_from(0.04 * i);
  for (int i = 0; i < 4; ++i) EXPECT_EQ(odometry.see({}).state, TrackingState::lost);
  odometry.look_from(0.1);
  odometry.look_from(0.1);
  EXPECT_LT(odometry.error_at(0.1), 0.01);
  EXPECT_EQ(odometry.tracker.relocalisations(), 1);
}

TEST(Tracker, IsLostInAnotherRoomAndThenStartsANewMap) {
  Odometry odometry;
  odometry.look_from(0);
  RoundRoom elsewhere(2);
  for (int i = 0; i < 15; ++i) EXPECT_EQ(odometry.see(elsewhere.observe({})).state, TrackingState::lost);
  EXPECT_TRUE(odometry.see(elsewhere.observe({})).is_keyframe);
}

TEST(Tracker, AddsNoKeyframeAndDoesNotDriftAtRest) {
  Odometry odometry;
  for (int i = 0; i < 100; ++i) EXPECT_LT(odometry.error_at(0), 0.005);
  EXPECT_EQ(odometry.tracker.newest_keyframe(), KeyframeId{0});
}

// Facing a wall, a camera knows its distance far better than its place along it. After a quarter turn, that is world x.
TEST(Tracker, ReportsTheCovarianceInTheWorldFramePositionFirst) {
  Odometry odometry;
  const auto covariance_at = [&](double angle) { return Matrix6(odometry.look_from(angle).covariance.data()); };
  odometry.look_from(0);
  const Matrix6 ahead = covariance_at(0);
  for (int i = 0; i < 30; ++i) odometry.look_from(0.05 * i);
  const Matrix6 turned = covariance_at(std::numbers::pi / 2);
  EXPECT_EQ(turned, turned.transpose());
  EXPECT_EQ(turned.llt().info(), Eigen::Success);
  EXPECT_LT(1.5 * ahead(2, 2), ahead(0, 0));
  EXPECT_LT(1.5 * turned(0, 0), turned(2, 2));
  EXPECT_LT(3 * ahead(4, 4), ahead(0, 0));
}

}  // namespace
}  // namespace plumbline
