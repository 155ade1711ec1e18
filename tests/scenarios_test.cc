// What happens to cameras, played to Slam through the simulator and checked against its truth.
#include <gtest/gtest.h>

#include <algorithm>

#include "plumbline/plumbline.h"
#include "sim/scenes.h"
#include "sim/testing.h"
#include "sim/twin_rooms.h"

namespace plumbline {
namespace {

Simulator small(Scene scene) { return Simulator(std::move(scene), {.rig = simulated_rig(320)}); }

Options sparse_only() { return {.dense = {.method = DenseMethod::none}}; }

// The room, with a camera that is at these times of its usual path.
Simulator room_at(const std::function<double(double)>& path_time_s) {
  Scene scene = make_scene("room", 0);
  scene.world_from_camera = [=, lap = scene.world_from_camera](double time_s) { return lap(path_time_s(time_s)); };
  return small(scene);
}

// Returns the number of frames that had a pose at once.
int play(Slam& slam, const Simulator& simulator, int first, int last) {
  int tracked = 0;
  for (int i = first; i < last; ++i)
    tracked += static_cast<int>(slam.track(simulator.frame(i)).state == TrackingState::tracking);
  return tracked;
}

TEST(Scenario, AtRestForAMinute) {
  const Simulator simulator = room_at([](double) { return 0; });
  std::vector<Frame> frames(7);
  for (int i = 0; i < 7; ++i) frames[i] = simulator.frame(i);
  Slam slam(simulator.rig(), sparse_only());
  for (int i = 0; i < 300; ++i) {
    Frame frame = frames[i < 20 ? 0 : i % 7];  // At first not even the noise changes.
    frame.time_ns = Simulator::time_ns(6 * i);
    const Estimate estimate = slam.track(frame);
    ASSERT_TRUE(std::ranges::all_of(estimate.covariance, [](double value) { return std::isfinite(value); }));
  }
  slam.finish();
  EXPECT_EQ(slam.statistics().tracked, 300);
  EXPECT_EQ(slam.statistics().keyframes, 1);
  EXPECT_LT(worst_error_m(simulator, slam.trajectory()), 0.004);
}

TEST(Scenario, TurningOnTheSpotTwice) {
  Scene scene = make_scene("room", 0);
  scene.world_from_camera = [](double time_s) { return camera_at({0.3, 0.2, 1.4}, std::numbers::pi * time_s, -0.2); };
  const Simulator simulator = small(scene);
  Slam slam(simulator.rig(), sparse_only());
  EXPECT_EQ(play(slam, simulator, 0, 62), 62);
  const int keyframes = slam.statistics().keyframes;
  EXPECT_EQ(play(slam, simulator, 62, 120), 58);
  slam.finish();
  EXPECT_LE(slam.statistics().keyframes, keyframes + 3);
  EXPECT_LT(worst_error_m(simulator, slam.trajectory()), 0.02);
}

TEST(Scenario, StepsOfTwentyDegreesAndHalfAMetre) {
  const Simulator simulator = room_at([](double time_s) { return 16 * time_s; });
  Slam slam(simulator.rig(), sparse_only());
  EXPECT_EQ(play(slam, simulator, 0, 18), 18);
  slam.finish();
  EXPECT_LT(worst_error_m(simulator, slam.trajectory()), 0.04);
}

TEST(Scenario, DepthAloneCarriesThePoseThroughDarkness) {
  const Simulator simulator = room_at([](double time_s) { return time_s; });
  Slam slam(simulator.rig(), sparse_only());
  play(slam, simulator, 0, 5);
  for (int i = 5; i < 35; ++i) {
    Rendering rendering = simulator.render(i);
    rendering.colour = ColourImage(320, 240);
    EXPECT_EQ(slam.track(to_frame(rendering, Simulator::time_ns(i))).state, TrackingState::tracking) << i;
  }
  EXPECT_EQ(play(slam, simulator, 35, 40), 5);
  slam.finish();
  EXPECT_LT(worst_error_m(simulator, slam.trajectory()), 0.03);
}

TEST(Scenario, APersonWalksThroughAndLeavesNoTrace) {
  Simulator simulator = room_at([](double time_s) { return time_s; });
  const SE3 start = simulator.world_from_camera(0);
  const auto person_at = [&](int frame) {
    Vector3 foot = start * Vector3(-0.8 + 0.08 * frame, 0, 1.2);
    foot.z() = 0;
    return foot;
  };
  const Material shirt{.colour = {250, 0, 250}, .leaves = {0.1, 0.8, {120, 0, 120}, {160, 0, 160}}};
  Slam slam(simulator.rig(), {.dense = {.voxel_m = 0.03}});
  for (int i = 0; i < 70; ++i) {
    if (i < 20) simulator.scene().solids.push_back(make_cylinder(person_at(i), 0.2, 1.8, shirt));
    EXPECT_EQ(slam.track(simulator.frame(i)).state, TrackingState::tracking);
    if (i < 20) simulator.scene().solids.pop_back();
  }
  slam.finish();
  EXPECT_LT(worst_error_m(simulator, slam.trajectory()), 0.03);
  const Cloud cloud = slam.cloud();
  const auto of_shirt =
      std::ranges::count_if(cloud, [](const CloudPoint& p) { return p.rgb[0] > 80 && p.rgb[2] > 80 && p.rgb[1] < 25; });
  EXPECT_LT(of_shirt, std::ssize(cloud) / 100);
}

TEST(Scenario, KidnappedToAnUnknownPlaceThatLaterMeetsTheKnownOne) {
  const Simulator simulator = room_at([](double time_s) { return 3 * time_s + (time_s > 0.65 ? 3.5 : 0); });
  Slam slam(simulator.rig(), sparse_only());
  play(slam, simulator, 0, 42);
  EXPECT_EQ(slam.statistics().maps, 2);
  EXPECT_FALSE(slam.trajectory(1).empty());
  play(slam, simulator, 42, 72);
  slam.finish();
  EXPECT_EQ(slam.statistics().maps, 1);
  const Trajectory trajectory = slam.trajectory();
  EXPECT_GE(trajectory.size(), 60U);
  EXPECT_EQ(trajectory.at(0).world_from_camera.translation, (std::array<double, 3>{}));
  EXPECT_LT(worst_error_m(simulator, trajectory), 0.04);
}

TEST(Scenario, OdometryDoesNotJumpWhenMapsMerge) {
  const Simulator simulator = room_at([](double time_s) { return 3 * time_s + (time_s > 0.65 ? 3.5 : 0); });
  Slam slam(simulator.rig(), sparse_only());
  std::optional<Estimate> last;
  double world_step_m = 0, odometry_step_m = 0, travel_m = 0;
  for (int i = 0; i < 72; ++i) {
    const Estimate estimate = slam.track(simulator.frame(i));
    if (!estimate.has_pose()) continue;
    const auto step_m = [&](Pose Estimate::* pose) {
      return last ? (to_se3(estimate.*pose).translation - to_se3((*last).*pose).translation).norm() : 0;
    };
    world_step_m = std::max(world_step_m, step_m(&Estimate::world_from_camera));
    odometry_step_m = std::max(odometry_step_m, step_m(&Estimate::odometry_from_camera));
    travel_m += step_m(&Estimate::odometry_from_camera);
    last = estimate;
  }
  EXPECT_EQ(slam.statistics().maps, 1);
  EXPECT_GT(world_step_m, 0.5);
  EXPECT_LT(odometry_step_m, 0.15);
  EXPECT_GT(travel_m, 2);
}

TEST(Scenario, ARoomThatLooksLikeTheLastClosesNoLoopWithIt) {
  const Simulator simulator = small(make_twin_rooms(0));
  Slam slam(simulator.rig(), sparse_only());
  EXPECT_EQ(play(slam, simulator, 0, simulator.scene().frames), simulator.scene().frames);
  slam.finish();
  const SparseMap map = slam.sparse_map();
  const auto is_in_second_room = [&](int keyframe) {
    return simulator.world_from_camera(frame_at(map.keyframes[keyframe].time_ns)).translation.x() > 2.1;
  };
  for (const auto& [first, second] : map.loops) EXPECT_EQ(is_in_second_room(first), is_in_second_room(second));
  EXPECT_LE(slam.statistics().loops, 2);  // A whole turn in each room may close one.
  EXPECT_LT(worst_error_m(simulator, slam.trajectory()), 0.15);
}

// How thick the south wall is where the corridor's lap starts and ends: between two percentiles of its points'
// distances, which leave out the furniture in front of it.
double wall_thickness_m(const Cloud& cloud, const SE3& true_from_estimated) {
  std::vector<double> offsets;
  for (const CloudPoint& point : cloud) {
    const Vector3 p = true_from_estimated * to_vector(point.position);
    const bool faces_north = (true_from_estimated.rotation * to_vector(point.normal)).y() > 0.9;
    if (faces_north && p.x() > 2 && p.x() < 5 && std::abs(p.y() + 7.2) < 0.6 && p.z() > 0.3 && p.z() < 2.2)
      offsets.push_back(p.y());
  }
  std::ranges::sort(offsets);
  return offsets.at(offsets.size() * 3 / 5) - offsets.at(offsets.size() / 10);
}

TEST(Scenario, TheDenseMapFollowsALoopAndEndsAsAFreshFusion) {
  Scene scene = make_scene("corridor", 0);
  scene.world_from_camera = [walk = scene.world_from_camera](double time_s) { return walk(3 * time_s); };
  Rig rig = simulated_rig(320);
  const Simulator simulator(scene, {.rig = rig});
  rig.camera.fx *= 1.02;  // A calibration a little off, so that every corner adds drift.
  const Options options{.dense = {.voxel_m = 0.03}};
  Options without_loops = options;
  without_loops.loops.enabled = false;

  Slam slam(rig, options), open(rig, without_loops);
  std::vector<Frame> frames;
  for (int i = 0; i < 300; ++i) {
    slam.track(frames.emplace_back(simulator.frame(i)));
    open.track(frames.back());
  }
  slam.finish();
  open.finish();
  EXPECT_GE(slam.statistics().loops, 1);
  EXPECT_LT(3 * worst_error_m(simulator, {slam.trajectory().front(), slam.trajectory().back()}),
            worst_error_m(simulator, {open.trajectory().front(), open.trajectory().back()}));
  const Cloud cloud = slam.cloud();
  EXPECT_LT(wall_thickness_m(cloud, simulator.world_from_camera(0)), 0.04);
  EXPECT_GT(wall_thickness_m(open.cloud(), simulator.world_from_camera(0)), 0.08);

  DenseMapper fresh(rig, options);
  const SparseMap map = slam.sparse_map();
  for (const auto& [time_ns, pose] : map.keyframes) fresh.integrate(frames[frame_at(time_ns)], pose);
  const Cloud expected = fresh.cloud();
  ASSERT_EQ(cloud.size(), expected.size());
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    ASSERT_LT((to_vector(cloud[i].position) - to_vector(expected[i].position)).norm(), 1e-4) << i;
  }
}

}  // namespace
}  // namespace plumbline
