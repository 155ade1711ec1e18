#include "plumbline/dense_view.h"

#include <gmock/gmock.h>

#include <atomic>
#include <thread>

#include "dense/analytic_testing.h"
#include "dense/sdf/sdf_testing.h"
#include "plumbline/plumbline.h"
#include "sim/scenes.h"
#include "system/dense_testing.h"

namespace plumbline {
namespace {

constexpr std::array mesh_methods{DenseMethod::multiscale, DenseMethod::tsdf, DenseMethod::esdf};

DenseView::Point to_query(const Vector3& point) { return {point.x(), point.y(), point.z()}; }

struct PosedFrames {
  std::vector<Frame> frames;
  std::vector<SE3> poses;

  PosedFrames(const Simulator& simulator, int count) {
    for (int i = 0; i < count; ++i) {
      frames.push_back(simulator.frame(i));
      poses.push_back(simulator.world_from_camera(i));
    }
  }

  void fuse(DenseMapper& mapper, const SE3& map_from_world = {}) const {
    for (std::size_t i = 0; i < frames.size(); ++i) mapper.integrate(frames[i], to_pose(map_from_world * poses[i]));
  }
};

// A room of 3×3 m, with a table top, a shelf over a robot's head and, last, a ball. The camera goes round in 16 frames.
Simulator furnished_cell() {
  const auto path = [](double time_s) {
    const double angle = time_s * Simulator::frames_per_s * std::numbers::pi / 8;
    return camera_at({-1.2 * std::cos(angle), -1.2 * std::sin(angle), 1.3}, angle, -0.4 + 0.2 * std::cos(8 * angle));
  };
  return Simulator({.solids = {make_box({-2, -2, -1}, {2, 2, 0}), make_box({-2, -2, 0}, {-1.5, 2, 2.5}),
                               make_box({1.5, -2, 0}, {2, 2, 2.5}), make_box({-2, -2, 0}, {2, -1.5, 2.5}),
                               make_box({-2, 1.5, 0}, {2, 2, 2.5}), make_box({-0.9, -0.9, 0.3}, {-0.3, -0.3, 0.5}),
                               make_box({-0.5, 1.1, 1.7}, {0.5, 1.5, 1.9}), make_sphere({0.4, 0.3, 0.7}, 0.25)},
                    .world_from_camera = path},
                   {.rig = simulated_rig(160)});
}

const PosedFrames& cell_with_ball() {
  static const PosedFrames frames(furnished_cell(), 16);
  return frames;
}

TEST(DenseView, MeshesAreWithinAQuarterVoxelOfTheTruth) {
  constexpr double voxel_m = 0.05;
  const Simulator simulator = furnished_cell();
  for (const DenseMethod method : mesh_methods) {
    DenseMapper mapper(simulator.rig(), {.dense = {.method = method, .voxel_m = voxel_m}});
    cell_with_ball().fuse(mapper);
    const Mesh mesh = mapper.dense().mesh();
    EXPECT_GT(mesh.triangles.size(), 15000);
    EXPECT_LT(mean_error_m(simulator.scene(), mesh.vertices), voxel_m / 4);
  }
}

TEST(DenseView, ASpheresMeshIsClosed) {
  constexpr double voxel_m = 0.02, radius_m = 0.3;
  // The views of one side are near enough for multiscale's finest level, and those of the other are not.
  const auto path = [](double time_s) {
    const double index = time_s * Simulator::frames_per_s, pitch = std::asin((index + 0.5) / 10 - 1);
    const SE3 turned = camera_at(Vector3::Zero(), 2.4 * index, pitch);
    return turned * SE3{.translation = {0, 0, pitch < -0.5 ? -1.5 : -3.6}};
  };
  Rig rig = simulated_rig(160);
  rig.camera.fx = rig.camera.fy = 270;
  const Simulator simulator({.solids = {make_sphere(Vector3::Zero(), radius_m)}, .world_from_camera = path},
                            {.rig = rig, .noise = false});
  const PosedFrames frames(simulator, 20);
  for (const DenseMethod method : mesh_methods) {
    DenseMapper mapper(
        rig, {.depth = {.noise_growth_per_m = 0}, .dense = {.method = method, .voxel_m = voxel_m, .pixel_step = 1}});
    frames.fuse(mapper);
    const Mesh mesh = mapper.dense().mesh();
    EXPECT_EQ(analytic::count_bad_edges(mesh), 0);
    EXPECT_EQ(2 * mesh.vertices.size() - mesh.triangles.size(), 4);  // Euler's formula for a sphere.
    EXPECT_LT(mean_error_m(simulator.scene(), mesh.vertices), voxel_m / 4);
  }
}

TEST(DenseView, AnObjectThatIsTakenAwayLeavesEveryMap) {
  Simulator simulator = furnished_cell();
  const Vector3 ball = simulator.scene().solids.back().world_from_solid.translation;
  simulator.scene().solids.pop_back();
  const PosedFrames without(simulator, 16);
  for (const DenseMethod method :
       {DenseMethod::octree, DenseMethod::multiscale, DenseMethod::octomap, DenseMethod::tsdf, DenseMethod::esdf}) {
    DenseMapper mapper(simulator.rig(), {.dense = {.method = method, .voxel_m = 0.06}});
    const auto points_on_ball = [&] {
      return std::ranges::count_if(
          mapper.cloud(), [&](const CloudPoint& point) { return (to_vector(point.position) - ball).norm() < 0.45; });
    };
    const auto distance_m = [&] {
      return mapper.dense().distances(std::vector{to_query(ball + Vector3(0, 0, 0.35))})[0]->distance_m;
    };
    cell_with_ball().fuse(mapper);
    EXPECT_GT(points_on_ball(), 150);
    if (method == DenseMethod::esdf) {
      EXPECT_NEAR(distance_m(), 0.1, 0.06);
    }
    without.fuse(mapper);
    EXPECT_EQ(points_on_ball(), 0);
    if (method == DenseMethod::esdf) {
      EXPECT_NEAR(distance_m(), true_distance_m(simulator.scene(), ball + Vector3(0, 0, 0.35)), 0.06);
    }
  }
}

TEST(DenseView, DistancesAreWithinAVoxelOfBruteForceAndOfTheTruth) {
  constexpr double voxel_m = 0.05;
  const Simulator simulator = furnished_cell();
  DenseMapper mapper(simulator.rig(), {.dense = {.method = DenseMethod::esdf}});
  cell_with_ball().fuse(mapper);
  Random random(1);
  std::vector<DenseView::Point> points(300);
  for (DenseView::Point& point : points)
    point = {random.uniform(-1.5, 1.5), random.uniform(-1.5, 1.5), random.uniform(0, 1.3)};
  const auto distances = mapper.dense().distances(points);
  const std::vector<Occupancy> states = mapper.dense().occupancies(points);
  std::vector<Vector3> occupied;
  for_each_cell({-36, -36, -6}, {35, 35, 50}, [&, view = mapper.dense()](const Cell3& voxel) {
    const Vector3 centre = voxel_m * (voxel.cast<double>() + 0.5);
    if (view.occupancy(to_query(centre)) == Occupancy::occupied) occupied.push_back(centre);
  });
  int known = 0, true_to_a_voxel = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    ASSERT_EQ(distances[i].has_value(), states[i] != Occupancy::unknown);
    if (states[i] != Occupancy::free) continue;
    const Vector3 point(points[i].data());
    double nearest_m = 2;
    for (const Vector3& centre : occupied) nearest_m = std::min(nearest_m, (centre - point).norm());
    EXPECT_NEAR(distances[i]->distance_m, nearest_m, voxel_m);
    ++known;
    true_to_a_voxel +=
        static_cast<int>(std::abs(distances[i]->distance_m - true_distance_m(simulator.scene(), point)) < voxel_m);
  }
  EXPECT_GT(known, 230);
  EXPECT_GT(true_to_a_voxel, 0.95 * known);  // The underside of the table was never seen.
}

TEST(DenseView, FindsTheFloorInAnyWorldFrameAndDrawsWhatARobotWouldHit) {
  Random random(2);
  for (const DenseMethod method : {DenseMethod::octomap, DenseMethod::esdf}) {
    for (const SE3& map_from_world : {SE3{}, analytic::random_pose(random, 3)}) {
      DenseMapper mapper(simulated_rig(160), {.dense = {.method = method}});
      cell_with_ball().fuse(mapper, map_from_world);
      const FloorPlan plan = mapper.dense().floor_plan();
      ASSERT_TRUE(plan.has_floor);
      const SE3 plan_from_world = to_se3(plan.plan_from_world) * map_from_world;
      EXPECT_GT(plan_from_world.rotation(2, 2), std::cos(0.01));
      EXPECT_NEAR(plan_from_world.translation.z(), 0, 0.03);
      const auto cell_at = [&](double x, double y) {
        const Vector2 cell =
            ((plan_from_world * Vector3(x, y, 0)).head<2>() - Vector2(plan.origin_m.data())) / plan.cell_m;
        return plan.cells.at(static_cast<int>(cell.y()) * plan.width + static_cast<int>(cell.x()));
      };
      EXPECT_EQ(cell_at(-0.6, -0.6), Occupancy::occupied);
      EXPECT_EQ(cell_at(0.4, 0.3), Occupancy::occupied);
      EXPECT_EQ(cell_at(1.51, 0), Occupancy::occupied);
      EXPECT_EQ(cell_at(0.7, -0.7), Occupancy::free);
      EXPECT_EQ(cell_at(0, 1.25), Occupancy::free);
      // All of the true free area but for a rim of about a cell, along 16 m of outlines.
      const double free_m2 = std::ranges::count(plan.cells, Occupancy::free) * square(plan.cell_m);
      EXPECT_LT(free_m2, 9 - 0.36 - 0.2);
      EXPECT_GT(free_m2, 9 - 0.36 - 0.2 - 1.5 * 16 * plan.cell_m);

      const FloorPlan told = mapper.dense().floor_plan(to_query(2 * map_from_world.rotation.col(2)));
      EXPECT_NEAR((to_se3(told.plan_from_world) * map_from_world).rotation(2, 2), 1, 1e-12);
    }
  }
}

TEST(DenseView, SaysWhichMethodACallNeeds) {
  const auto names = [](const char* text) { return testing::ThrowsMessage<Error>(testing::HasSubstr(text)); };
  const DenseView view = DenseMapper(simulated_rig(40)).dense();
  EXPECT_THAT([&] { return view.mesh(); }, names("tsdf"));
  EXPECT_THAT([&] { return view.distances({}); }, names("esdf"));
  EXPECT_THAT([&] { view.save_octomap("map.bt"); }, names("to octomap"));
  EXPECT_THAT([&] { view.save_octomap("map.ply"); }, names(".bt or .ot"));
  EXPECT_THAT([] { return DenseMapper(simulated_rig(40), {.dense = {.method = DenseMethod::none}}).dense(); },
              names("none"));
  EXPECT_FALSE(DenseMapper(simulated_rig(40), {.dense = {.method = DenseMethod::esdf}}).dense().floor_plan().has_floor);
}

TEST(DenseView, CanBeReadWhileSlamRunsAndRebuildsWithoutChangingTheResult) {
  const Simulator simulator(make_scene("room", 0), {.rig = simulated_rig(240)});
  std::vector<Frame> frames;
  for (int i = 0; i < 32; i += 4) frames.push_back(simulator.frame(i));
  const auto walk = [&](Slam& slam) {
    for (const Frame& frame : frames) slam.track(frame);
    slam.finish();
  };
  Options options{.keypoints = {.count = 300},
                  .dense = {.method = DenseMethod::esdf, .voxel_m = 0.12, .keyframes_per_update = 1}};
  Slam watched(simulator.rig(), options);
  std::map<int, Mesh> patches;
  std::atomic<bool> is_done = false;
  std::thread reader([&, view = watched.dense()]() mutable {
    bool was_known = false;
    for (bool is_last = false; !is_last; std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
      is_last = is_done;
      const bool is_known = view.distances(std::vector{DenseView::Point{0, 0, 1}})[0].has_value();
      EXPECT_TRUE(is_known || !was_known);  // Not even a rebuild empties the map.
      was_known = is_known;
      MapChanges changes = view.changes();
      if (changes.from_scratch) patches.clear();
      for (MapPatch& patch : changes.patches) patches[patch.id] = std::move(patch.mesh);
    }
    EXPECT_TRUE(was_known);
  });
  walk(watched);
  is_done = true;
  reader.join();

  options.threads = 1;
  Slam alone(simulator.rig(), options);
  walk(alone);
  const Mesh mesh = alone.dense().mesh();
  EXPECT_TRUE(std::ranges::equal(watched.cloud(), mesh.vertices, {}, &CloudPoint::position, &CloudPoint::position));
  std::size_t triangles = 0;
  for (const auto& [id, patch] : patches) triangles += patch.triangles.size();
  EXPECT_GT(triangles, 500);
  EXPECT_EQ(triangles, mesh.triangles.size());
}

}  // namespace
}  // namespace plumbline
