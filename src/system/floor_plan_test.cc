#include <gmock/gmock.h>

#include <deque>
#include <numbers>

#include "dense/analytic_testing.h"
#include "plumbline/plumbline.h"
#include "sim/scenes/builder.h"
#include "system/dense_testing.h"

namespace plumbline {
namespace {

constexpr std::array all_methods{DenseMethod::octree, DenseMethod::tsdf, DenseMethod::multiscale, DenseMethod::octomap,
                                 DenseMethod::esdf};
constexpr double robot_height_m = 0.9, upper_floor_m = 0.24;

Options plan_options(DenseMethod method) {
  const bool is_volume = method == DenseMethod::octomap || method == DenseMethod::esdf;
  return {.dense = {.method = method,
                    .voxel_m = is_volume ? 0.05 : 0.025,
                    .range_m = 3,
                    .pixel_step = 1,
                    .robot_height_m = robot_height_m}};
}

// Its top rises along x, from the floor at `foot`.
Solid make_ramp(const Vector2& foot, double length_m, double width_m, double rise_m) {
  const double slope_m = std::hypot(length_m, rise_m);
  Solid ramp = make_box({0, 0, -0.5}, {slope_m, width_m, 0});
  const SE3 tilt{Eigen::AngleAxisd(-std::atan2(rise_m, length_m), Vector3::UnitY()).toRotationMatrix(),
                 {foot.x(), foot.y(), 0}};
  ramp.world_from_solid = tilt * ramp.world_from_solid;
  return ramp;
}

// Two rooms of 4×4 m under one ceiling, with a door between them. The far one's floor is higher: a ramp of 10° leads up
// to the door, and beside it are a step and a ramp of 30°. On the straight way to the ramp lies a low box.
struct Building {
  std::vector<Solid> ground{make_box({-5, -3, -1}, {5, 3, 0}), make_box({-0.6, -2, -1}, {4, 2, upper_floor_m}),
                            make_ramp({-1.96, 0.5}, 1.36, 1.5, upper_floor_m)};
  std::vector<Solid> obstacles{make_box({-4.3, -2, 0}, {-4, 2, 3}),
                               make_box({4, -2, 0}, {4.3, 2, 3}),
                               make_box({-4, -2.3, 0}, {4, -2, 3}),
                               make_box({-4, 2, 0}, {4, 2.3, 3}),
                               make_box({-0.1, -2, 0}, {0.1, -0.5, 3}),
                               make_box({-0.1, 0.6, 0}, {0.1, 2, 3}),
                               make_box({-3.2, -0.3, 0}, {-2.4, 0.1, 0.14}),         // The low box.
                               make_box({1.5, -1.6, 0.75}, {2.3, -0.8, 0.85}),       // A table too low to pass under.
                               make_cylinder({1.2, 0.2, upper_floor_m}, 0.04, 0.7),  // A pole.
                               make_ramp({-1.02, -2}, 0.42, 0.8, upper_floor_m)};
  std::vector<Solid> overhead{make_box({-5, -3, 2.2}, {5, 3, 2.5}), make_box({2.4, 0.9, 1.3}, {3.2, 1.7, 1.4})};

  [[nodiscard]] Scene scene() const {
    Scene all{.solids = ground};
    for (const auto* part : {&obstacles, &overhead}) all.solids.insert(all.solids.end(), part->begin(), part->end());
    return all;
  }
};

constexpr int views_per_stand = 6;
const std::array<Vector3, 6> stands{
    {{-3.5, -1.4, 0.8}, {-2, -0.6, 0.8}, {-3.3, 1.2, 0.8}, {-0.4, 0.2, 1.04}, {1.2, 1.3, 1.04}, {3.2, -0.2, 1.04}}};

// The robot is carried from stand to stand and looks around, so its path shows nothing of the way.
const std::vector<std::pair<Frame, SE3>>& survey() {
  static const auto frames = [] {
    Scene scene = Building().scene();
    scene.world_from_camera = [](double time_s) {
      const int view = static_cast<int>(std::lround(time_s * Simulator::frames_per_s));
      const double yaw_rad = 2 * std::numbers::pi * view / views_per_stand + 0.4 * (view / views_per_stand % 3);
      return camera_at(stands.at(view / views_per_stand), yaw_rad, radians(-24));
    };
    const Simulator simulator(scene, {.rig = simulated_rig(160)});
    std::vector<std::pair<Frame, SE3>> all;
    all.reserve(views_per_stand * stands.size());
    for (int i = 0; i < views_per_stand * std::ssize(stands); ++i)
      all.emplace_back(simulator.frame(i), simulator.world_from_camera(i));
    return all;
  }();
  return frames;
}

// A plan, read in the simulator's coordinates.
struct TruePlan {
  FloorPlan plan;
  SE3 plan_from_true;

  [[nodiscard]] Eigen::Vector2i cell_of(const Vector2& place) const {
    const Vector3 point = plan_from_true * Vector3(place.x(), place.y(), 0);
    return ((point.head<2>() - Vector2(plan.origin_m.data())) / plan.cell_m).array().floor().cast<int>();
  }
  [[nodiscard]] Vector2 place_of(const Eigen::Vector2i& cell) const {
    const Vector2 point = Vector2(plan.origin_m.data()) + plan.cell_m * (cell.cast<double>().array() + 0.5).matrix();
    return (plan_from_true.inverse() * Vector3(point.x(), point.y(), 0)).head<2>();
  }
  [[nodiscard]] Occupancy state(const Eigen::Vector2i& cell) const {
    const bool is_on = (cell.array() >= 0).all() && cell.x() < plan.width && cell.y() < plan.height;
    return is_on ? plan.cells[cell.y() * plan.width + cell.x()] : Occupancy::unknown;
  }
  [[nodiscard]] Occupancy at(double x, double y) const { return state(cell_of({x, y})); }

  [[nodiscard]] bool has_obstacle_within(const Eigen::Vector2i& cell, double radius_m) const {
    const int reach = static_cast<int>(radius_m / plan.cell_m);
    for (int y = -reach; y <= reach; ++y) {
      for (int x = -reach; x <= reach; ++x) {
        if (x * x + y * y <= reach * reach && state(cell + Eigen::Vector2i(x, y)) == Occupancy::occupied) return true;
      }
    }
    return false;
  }
  [[nodiscard]] bool blocks(double x, double y) const { return has_obstacle_within(cell_of({x, y}), 0.11); }

  // Breadth first, over the free cells that leave room for a round robot. Empty if there is no way.
  [[nodiscard]] std::vector<Vector2> way(const Vector2& from, const Vector2& to, double radius_m) const {
    Image<int> steps(plan.width, plan.height, -1);
    const std::array<Eigen::Vector2i, 4> moves{{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
    const auto count = [&](const Eigen::Vector2i& cell) -> int& { return steps(cell.x(), cell.y()); };
    count(cell_of(to)) = 0;
    for (std::deque open{cell_of(to)}; !open.empty(); open.pop_front()) {
      for (const Eigen::Vector2i& move : moves) {
        const Eigen::Vector2i next = open.front() + move;
        if (state(next) != Occupancy::free || count(next) >= 0 || has_obstacle_within(next, radius_m)) continue;
        count(next) = count(open.front()) + 1;
        open.push_back(next);
      }
    }
    std::vector<Vector2> places;
    for (Eigen::Vector2i cell = cell_of(from); count(cell) > 0; places.push_back(place_of(cell)))
      cell +=
          *std::ranges::find(moves, count(cell) - 1, [&](const Eigen::Vector2i& move) { return count(cell + move); });
    return places;
  }
};

DenseView map_of_building(DenseMethod method, const SE3& world_from_true) {
  DenseMapper mapper(simulated_rig(160), plan_options(method));
  for (const auto& [frame, pose] : survey()) mapper.integrate(frame, to_pose(world_from_true * pose));
  return mapper.dense();
}

double true_ground_m(const Building& building, const Vector2& place) {
  const Scene ground{.solids = building.ground};
  double height_m = 0;
  while (true_distance_m(ground, {place.x(), place.y(), height_m}) < 0) height_m += 0.005;
  return height_m;
}

class FloorPlanOfBuilding : public testing::TestWithParam<DenseMethod> {};

TEST_P(FloorPlanOfBuilding, LeadsAPlannerUpTheRampToTheOtherRoomPastEveryObstacle) {
  constexpr double radius_m = 0.15;                          // Between the step and the door there is half a metre.
  const SE3 world_from_true = survey()[1].second.inverse();  // That of a camera, as without an IMU.
  const DenseView map = map_of_building(GetParam(), world_from_true);
  const FloorPlan drawn = map.floor_plan();
  const TruePlan plan{drawn, to_se3(drawn.plan_from_world) * world_from_true};
  ASSERT_TRUE(drawn.has_floor);
  EXPECT_GT(plan.plan_from_true.rotation(2, 2), std::cos(radians(1.5)));
  EXPECT_GT(plan.plan_from_true.rotation.row(0).cwiseAbs().maxCoeff(), std::cos(radians(1.5)));  // Along the walls.

  EXPECT_FALSE(plan.blocks(-1.3, 1.2));  // The ramp,
  EXPECT_EQ(plan.at(-1.3, 1.2), Occupancy::free);
  EXPECT_EQ(plan.at(2.8, 1.3), Occupancy::free);  // under the high table and the ceiling,
  EXPECT_TRUE(plan.blocks(-0.6, -0.5));           // the step,
  EXPECT_TRUE(plan.blocks(-0.8, -1.6));           // the steep ramp,
  EXPECT_TRUE(plan.blocks(-2.8, -0.1));           // the low box,
  EXPECT_TRUE(plan.blocks(1.9, -0.8));            // the low table
  EXPECT_TRUE(plan.blocks(1.2, 0.2));             // and the pole.
  for (const Vector3& stand : stands) EXPECT_EQ(plan.at(stand.x(), stand.y()), Occupancy::free);

  const Building building;
  const Scene obstacles{.solids = building.obstacles};
  const std::vector<Vector2> way = plan.way({-2.8, -1.2}, {3.2, -0.2}, radius_m);
  ASSERT_GT(way.size(), 100);
  const double max_step_m = GetParam() == DenseMethod::octomap ? 2 * map.voxel_m() : 0.06;  // It has only centres.
  double last_ground_m = 0;
  for (const Vector2& place : way) {
    const double ground_m = true_ground_m(building, place);
    EXPECT_LT(std::abs(ground_m - std::exchange(last_ground_m, ground_m)), max_step_m) << place.transpose();
    for (int level = 1; level < 9; ++level) {
      const Vector3 point(place.x(), place.y(), ground_m + robot_height_m * level / 9);
      ASSERT_GT(true_distance_m(obstacles, point), radius_m - drawn.cell_m) << point.transpose();
    }
  }

  const Vector3 camera = world_from_true * stands[3];
  const TruePlan part{map.floor_plan_in(drawn.plan_from_world, {{camera.x(), camera.y(), camera.z()}}),
                      plan.plan_from_true};
  int same = 0;
  for (int y = 0; y < part.plan.height; ++y) {
    for (int x = 0; x < part.plan.width; ++x)
      same += static_cast<int>(part.state({x, y}) == plan.state(plan.cell_of(part.place_of({x, y}))));
  }
  EXPECT_GT(same, 0.999 * static_cast<double>(part.plan.cells.size()));
}

INSTANTIATE_TEST_SUITE_P(EveryMethod, FloorPlanOfBuilding, testing::ValuesIn(all_methods));

// A corridor on a hill, which is longer than a sheet of the plan.
TEST(FloorPlan, FollowsALongSlopeAndIsFreeWhereTheBaseHasDrivenUntilSomethingIsPutThere) {
  constexpr double length_m = 50, slope = 0.1;
  Rig rig = simulated_rig(80);
  rig.base = Base{to_pose(camera_at({0.5, 0, 0.8}, 0, radians(-15)))};
  const auto camera_above = [&](double x, double yaw_rad) {
    return camera_at({x, 0, 0.8 + slope * x}, yaw_rad, radians(-15));
  };
  SE3 pose;
  Simulator simulator({.solids = {make_ramp({-5, -2}, length_m + 10, 4, slope * (length_m + 10))},
                       .world_from_camera = [&](double) { return pose; }},
                      {.rig = rig});
  simulator.scene().solids[0].world_from_solid.translation.z() -= 5 * slope;
  DenseMapper mapper(rig, {.dense = {.method = DenseMethod::octomap, .voxel_m = 0.1, .pixel_step = 1}});
  const auto look = [&](double x, double yaw_rad) {
    pose = camera_above(x, yaw_rad);
    mapper.integrate(simulator.frame(0), to_pose(pose));
  };
  const auto draw = [&] { return TruePlan{mapper.dense().floor_plan_in({}), {}}; };

  look(0, 0);
  EXPECT_EQ(draw().at(-0.5, 0), Occupancy::free);
  EXPECT_LT(draw().plan.origin_m[0], -1.5);
  for (int x = 1; x <= length_m; ++x) look(x, 0);
  EXPECT_EQ(std::ranges::count(draw().plan.cells, Occupancy::occupied), 0);
  EXPECT_FALSE(draw().way({-0.5, 0}, {length_m, 0.5}, 0.2).empty());

  simulator.scene().solids.push_back(make_box({length_m - 2.5, -0.3, 0}, {length_m - 2, 0.3, slope * length_m + 0.5}));
  for (int view = 0; view < 4; ++view) look(length_m, std::numbers::pi);
  EXPECT_TRUE(draw().blocks(length_m - 2, 0));
}

TEST(FloorPlan, LeavesOutASpeckAndRefusesAFrameThatIsNotRigid) {
  const auto obstacles_with = [](const Solid& thing) {
    const Simulator simulator({.solids = {make_box({-5, -5, -1}, {5, 5, 0}), thing},
                               .world_from_camera = [](double) { return camera_at({0, 0, 1}, 0, radians(-30)); }},
                              {.rig = simulated_rig(160)});
    DenseMapper mapper(simulator.rig(), plan_options(DenseMethod::octomap));
    mapper.integrate(simulator.frame(0), to_pose(simulator.world_from_camera(0)));
    EXPECT_THROW(static_cast<void>(mapper.dense().floor_plan_in({.rotation_xyzw = {0, 0, 0, 2}})), Error);
    EXPECT_THROW(static_cast<void>(mapper.dense().floor_plan_in({}, {{NAN, 0, 0}})), Error);
    EXPECT_EQ(mapper.dense().occupancy({1.21, 0.02, 0.52}), Occupancy::occupied);
    return std::ranges::count(mapper.dense().floor_plan_in({}).cells, Occupancy::occupied);
  };
  EXPECT_EQ(obstacles_with(make_box({1.21, 0, 0.5}, {1.24, 0.04, 0.54})), 0);
  EXPECT_GT(obstacles_with(make_box({1.21, 0, 0}, {1.24, 0.04, 0.54})), 0);
}

}  // namespace
}  // namespace plumbline
