// What happens to a single camera, played to Slam through the simulator and checked against its truth.
#include <gmock/gmock.h>

#include "io/scratch_folder.h"
#include "plumbline/plumbline.h"
#include "sim/scenes.h"
#include "sim/testing.h"

namespace plumbline {
namespace {

using Mono = ScratchFolder;

Rig alone(Rig rig) {
  rig.right.reset();
  rig.is_mono = true;
  return rig;
}

// The room's lap, twice as fast.
Scene brisk_room() {
  Scene scene = make_scene("room", 0);
  scene.world_from_camera = [lap = scene.world_from_camera](double time_s) { return lap(2 * time_s); };
  return scene;
}

Estimate follow_frames(Slam& slam, const Simulator& simulator, int first, int last) {
  Estimate estimate;
  for (int i = first; i < last; ++i) estimate = slam.track(simulator.frame(i));
  return estimate;
}

TrajectoryError error_of(const Slam& slam, const Simulator& simulator) {
  return compare_trajectories(slam.trajectory(), true_trajectory(simulator, slam.trajectory()));
}

TEST_F(Mono, MapsPointsAndLinesThroughAPinholeOrAFisheye) {
  for (const Rig& rig : {simulated_rig(320), simulated_stereo_rig(LensModel::fisheye, 0.1, 320)}) {
    const Simulator simulator(brisk_room(), {.rig = rig});
    Slam slam(alone(rig));
    EXPECT_TRUE(follow_frames(slam, simulator, 0, 30).is_scale_unknown);
    slam.finish();
    EXPECT_EQ(slam.statistics().tracked, 30);  // Also those before the start.
    EXPECT_TRUE(slam.statistics().is_scale_unknown);
    EXPECT_THAT(slam.statistics().warnings, testing::IsEmpty());
    EXPECT_GT(slam.sparse_map().lines.size(), 10U);
    EXPECT_LT(error_of(slam, simulator).rescaled_rmse_m, 0.01);
    EXPECT_THROW(static_cast<void>(slam.cloud()), Error);
  }
}

TEST_F(Mono, WaitsOutATurnOnTheSpotAndStartsFromAPlane) {
  Scene scene = make_scene("room", 0);
  scene.solids = {make_box({2, -9, -9}, {3, 9, 9}, {.leaves = {0.12, 0.6, {20, 30, 20}, {250, 240, 220}}})};
  scene.world_from_camera = [](double time_s) {
    return camera_at({0, 1.2 * std::max(0.0, time_s - 0.4), 0}, 0.5 * std::min(time_s, 0.4), 0.1);
  };
  const Simulator simulator(scene, {.rig = simulated_rig(320)});
  Slam slam(alone(simulator.rig()));
  for (int i = 0; i < 13; ++i) EXPECT_EQ(slam.track(simulator.frame(i)).state, TrackingState::waiting);
  EXPECT_EQ(follow_frames(slam, simulator, 13, 36).state, TrackingState::tracking);
  slam.finish();
  EXPECT_EQ(slam.statistics().tracked, 36);
  EXPECT_LT(error_of(slam, simulator).rescaled_rmse_m, 0.01);
  const auto turn_of = [](const Trajectory& path) {
    return to_se3(path.front().world_from_camera).inverse() * to_se3(path.back().world_from_camera);
  };
  const SE3 found = turn_of(slam.trajectory()), truth = turn_of(true_trajectory(simulator, slam.trajectory()));
  EXPECT_LT((found.inverse() * truth).angle_rad(), 0.01);
}

TEST_F(Mono, AnImuMakesTheMapMetricAndUpright) {
  Rig rig = simulated_rig(320);
  rig.imu = simulated_imu();
  const Simulator simulator(brisk_room(), {.rig = rig});
  Slam slam(alone(rig));
  EXPECT_TRUE(follow_frames(slam, simulator, 0, 10).is_scale_unknown);
  const Estimate last = follow_frames(slam, simulator, 10, 100);
  EXPECT_FALSE(last.is_scale_unknown);
  EXPECT_LT((to_se3(last.world_from_camera).rotation - simulator.world_from_camera(99).rotation).row(2).norm(), 0.03);
  slam.finish();
  EXPECT_TRUE(slam.statistics().is_upright);
  EXPECT_NEAR(error_of(slam, simulator).best_scale, 1, 0.06);  // Three seconds of a circle show no more.
}

TEST_F(Mono, WheelsMakeTheMapMetricFromItsFirstPose) {
  Scene scene = brisk_room();
  Rig rig = simulated_rig(320);
  rig.base = put_on_wheels(scene);
  const Simulator simulator(scene, {.rig = rig});
  Slam slam(alone(rig));
  for (int i = 0; i < 40; ++i) {
    const Estimate estimate = slam.track(simulator.frame(i));
    EXPECT_FALSE(estimate.has_pose() && estimate.is_scale_unknown);
  }
  slam.finish();
  EXPECT_GE(slam.statistics().tracked, 38);
  EXPECT_TRUE(slam.statistics().is_upright);
  EXPECT_NEAR(error_of(slam, simulator).best_scale, 1, 0.05);
}

TEST_F(Mono, FindsItselfInAnAtlasWithDepthAtThatScale) {
  const Simulator simulator(brisk_room(), {.rig = simulated_rig(320)});
  Slam mapper(simulator.rig(), {.dense = {.method = DenseMethod::none}});
  follow_frames(mapper, simulator, 0, 20);
  mapper.save(folder() / "depth.plumb");

  Slam visitor(alone(simulator.rig()), {}, {.load = folder() / "depth.plumb", .localize_only = true});
  const Estimate found = follow_frames(visitor, simulator, 10, 15);
  EXPECT_FALSE(found.is_scale_unknown);
  const SE3 truth = simulator.world_from_camera(0).inverse() * simulator.world_from_camera(14);
  EXPECT_LT((to_se3(found.world_from_camera).translation - truth.translation).norm(), 0.03);

  // A map that begins elsewhere, in a unit of its own, becomes metric when the two meet.
  Slam extender(alone(simulator.rig()), {.tracking = {.new_map_after_s = 0}}, {.load = folder() / "depth.plumb"});
  EXPECT_TRUE(follow_frames(extender, simulator, 110, 120).is_scale_unknown);
  EXPECT_FALSE(follow_frames(extender, simulator, 120, 165).is_scale_unknown);
  extender.finish();
  EXPECT_EQ(extender.statistics().maps, 1);
  EXPECT_NEAR(error_of(extender, simulator).best_scale, 1, 0.05);
}

TEST_F(Mono, ItsOwnAtlasKeepsItsUnitAndRefusesDepth) {
  const Simulator simulator(brisk_room(), {.rig = simulated_rig(320)});
  Slam mapper(alone(simulator.rig()));
  follow_frames(mapper, simulator, 0, 20);
  mapper.finish();
  mapper.save(folder() / "mono.plumb");

  const Reconstruction stored(folder() / "mono.plumb");
  EXPECT_TRUE(stored.statistics().is_scale_unknown);
  EXPECT_EQ(stored.sparse_map().points.size(), mapper.sparse_map().points.size());
  EXPECT_THROW(static_cast<void>(stored.scan()), Error);
  EXPECT_THROW(Slam(simulator.rig(), {}, {.load = folder() / "mono.plumb"}), Error);

  Slam visitor(alone(simulator.rig()), {}, {.load = folder() / "mono.plumb", .localize_only = true});
  const Estimate found = follow_frames(visitor, simulator, 12, 13);
  EXPECT_TRUE(found.is_scale_unknown);
  const SE3 mapped = to_se3(mapper.trajectory().at(12).world_from_camera);
  EXPECT_LT((to_se3(found.world_from_camera).translation - mapped.translation).norm(), 0.02);
}

TEST_F(Mono, EstimatesALensThatWasGuessed) {
  const Simulator simulator(brisk_room(), {.rig = simulated_rig(320)});
  Rig guessed = alone(simulator.rig());
  guessed.is_lens_guessed = true;
  guessed.camera.fx *= 1.1;
  guessed.camera.fy *= 1.1;
  guessed.camera.cy += 8;
  guessed.camera.distortion = {};
  Slam slam(guessed);
  follow_frames(slam, simulator, 0, 40);
  slam.finish();
  const Camera found = guessed.corrected(slam.statistics().calibration).camera;
  EXPECT_NEAR(found.fx / simulator.rig().camera.fx, 1, 0.02);
  EXPECT_NEAR(found.cy, simulator.rig().camera.cy, 2);
  EXPECT_NEAR(found.distortion[0], simulator.rig().camera.distortion[0], 0.03);
}

}  // namespace
}  // namespace plumbline
