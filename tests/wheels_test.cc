// A wheeled robot in the simulator, with faults of random strength and time, and localising across a gap in its map.
#include <gmock/gmock.h>

#include "io/scratch_folder.h"
#include "plumbline/plumbline.h"
#include "sim/scenes.h"
#include "sim/testing.h"

namespace plumbline {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr Options sparse_only{.dense = {.method = DenseMethod::none}};
constexpr int stride = 3;  // Of the simulator's frames: the camera runs at 10 Hz.

// Its images are rendered once, and then serve with any wheels and any darkness.
class Drive {
 public:
  Drive(Scene scene, int frames) : rig_(simulated_rig(320)) {
    rig_.base = put_on_wheels(scene);
    scene_ = std::move(scene);
    const Simulator camera(scene_, {.rig = simulated_rig(320)});
    for (int index = 0; index < frames; index += stride) frames_.push_back(camera.frame(index));
    dark_ = Simulator(scene_, {.rig = simulated_rig(320), .noise = false, .mishaps = {.dark = {0, 1}}}).frame(0);
  }

  struct Run {
    Simulator simulator;
    std::vector<Estimate> estimates;
    Statistics statistics;
    Trajectory trajectory;

    [[nodiscard]] const Estimate& at(int index) const { return estimates.at(index / stride); }
    [[nodiscard]] double live_error_m() const {
      Trajectory live;
      for (const Estimate& estimate : estimates) live.push_back({estimate.time_ns, estimate.world_from_camera});
      return worst_error_m(simulator, live);
    }
  };

  struct Plan {
    Mishaps mishaps;
    std::uint64_t seed = 0;
    bool has_wheels = true;
    bool has_imu = false;
    Options options = sparse_only;
    MapFiles files;
    Mishaps::Span part{0, INT32_MAX};
  };

  [[nodiscard]] Run run(const Plan& plan) const {
    Rig rig = rig_;
    if (plan.has_imu) rig.imu = simulated_imu();
    Run run{Simulator(scene_, {.rig = rig, .seed = plan.seed, .mishaps = plan.mishaps})};
    Slam slam(rig, plan.options, plan.files);
    for (int index = 0; index < stride * std::ssize(frames_); index += stride) {
      if (!plan.part.has(index)) continue;
      Frame frame = plan.mishaps.dark.has(index) ? dark_ : frames_[index / stride];
      frame.time_ns = Simulator::time_ns(index);
      frame.depth_time_ns.reset();
      for (int between = std::max(0, index - stride + 1); between <= index; ++between) {
        std::ranges::copy(run.simulator.imu_samples(between), std::back_inserter(frame.imu));
        if (plan.has_wheels)
          std::ranges::copy(run.simulator.odometry_samples(between), std::back_inserter(frame.odometry));
      }
      run.estimates.push_back(slam.track(frame));
    }
    slam.finish();
    run.statistics = slam.statistics();
    run.trajectory = slam.trajectory();
    return run;
  }

  [[nodiscard]] SE3 base_from_camera() const { return to_se3(rig_.base.value().base_from_camera); }

 private:
  Rig rig_;
  Scene scene_;
  std::vector<Frame> frames_;
  Frame dark_;
};

// Along a corridor and round its corner, now faster and now slower.
const Drive& errand() {
  static const Drive drive = [] {
    Scene scene = make_scene("corridor", 0);
    scene.world_from_camera = [path = scene.world_from_camera](double time_s) {
      return path(1.5 + 0.45 * time_s + 0.12 * std::sin(2.2 * time_s));
    };
    return Drive(scene, 270);
  }();
  return drive;
}

// One fault in the first five seconds, and later 1 to 2 s of darkness, which only sound wheels get through.
Drive::Run with_fault(std::string_view kind, std::uint64_t seed, Mishaps& mishaps, bool has_imu = false) {
  Random random(seed);
  mishaps = {};
  if (!kind.empty()) mishaps.add(kind, 150, seed);
  mishaps.dark.first = 180 + random.index(15);
  mishaps.dark.last = mishaps.dark.first + 30 + random.index(30);
  Drive::Run run = errand().run({.mishaps = mishaps, .seed = seed, .has_imu = has_imu});
  SCOPED_TRACE(testing::Message() << kind << ", seed " << seed);
  EXPECT_EQ(run.statistics.maps, 1);
  EXPECT_EQ(run.statistics.tracked, run.statistics.frames);
  EXPECT_EQ(run.at(mishaps.dark.last - 1).state, TrackingState::wheels);
  EXPECT_EQ(run.estimates.back().state, TrackingState::tracking);
  EXPECT_EQ(run.estimates.back().beliefs.wheels, Belief::believed);
  EXPECT_LT(run.live_error_m(), 0.15);
  EXPECT_LT(worst_error_m(run.simulator, run.trajectory), 0.15);
  const double scale = run.simulator.wheels().scale() / mishaps.wheels.units_per_m;
  EXPECT_NEAR(run.statistics.calibration.wheel_scale.value_or(Measured()).value / scale, 1, 0.012);
  return run;
}

TEST(Wheels, CarryThePoseThroughDarknessAndStandTheMapOnTheFloor) {
  for (const bool has_imu : {false, true}) {
    Mishaps mishaps;
    const Drive::Run run = with_fault("", has_imu ? 2 : 1, mishaps, has_imu);
    EXPECT_THAT(run.statistics.warnings, IsEmpty());
    EXPECT_TRUE(run.statistics.is_upright);
    EXPECT_GE(run.statistics.wheel_frames, (mishaps.dark.last - mishaps.dark.first) / stride);
    EXPECT_GT(run.at(mishaps.dark.last - 1).covariance[0], 1.5 * run.at(mishaps.dark.first + 2).covariance[0]);
    for (const StampedPose& pose : run.trajectory) {
      const SE3 world_from_base = to_se3(pose.world_from_camera) * errand().base_from_camera().inverse();
      ASSERT_NEAR(world_from_base.translation.z(), 0, has_imu ? 0.15 : 0.05);
      ASSERT_GT(world_from_base.rotation(2, 2), std::cos(0.03));
    }
  }
}

TEST(Wheels, SlipIsNoticedAndForgiven) {
  for (const std::uint64_t seed : {3, 4}) {
    Mishaps mishaps;
    const Drive::Run run = with_fault("slipping-wheels", seed, mishaps);
    EXPECT_THAT(run.statistics.warnings, ElementsAre(HasSubstr("slipped")));
    EXPECT_GE(run.at(mishaps.wheels.slip.last).beliefs.wheels, Belief::doubted);
  }
}

TEST(Wheels, EachFaultOfTheOdometryIsNamedAndDoesNoHarm) {
  std::uint64_t seed = 10;
  for (const auto& [kind, words] : {std::pair("silent-wheels", "stopped"),
                                    {"reset-wheels", "reset to zero"},
                                    {"late-wheels", "s late"},
                                    {"late-wheels", "s late"},
                                    {"scaled-wheels", "another unit"},
                                    {"scaled-wheels", "another unit"}}) {
    Mishaps mishaps;
    EXPECT_THAT(with_fault(kind, ++seed, mishaps).statistics.warnings, ElementsAre(HasSubstr(words))) << seed;
  }
}

TEST(Wheels, AResetInTheDarkIsNoMotionAndTheBlindWayIsLimited) {
  Drive::Plan plan{.mishaps = {.dark = {45, 90}, .wheels = {.reset_frame = 60}}, .part = {0, 90}};
  const Drive::Run reset = errand().run(plan);
  EXPECT_EQ(reset.statistics.tracked, reset.statistics.frames);
  EXPECT_LT(reset.live_error_m(), 0.1);

  plan.options.wheels.max_blind_m = 0.3;
  EXPECT_EQ(errand().run(plan).estimates.back().state, TrackingState::lost);
}

TEST(Wheels, HoldThePoseAlongABlankWall) {
  const Material patterned{.leaves = {0.1, 0.8, {30, 40, 50}, {200, 180, 150}}};
  const Scene scene{.solids = {make_box({1, -2, -1}, {1.1, 1, 3}, patterned), make_box({1, 1, -1}, {1.1, 3.6, 3}),
                               make_box({1, 3.6, -1}, {1.1, 8, 3}, patterned)},
                    .world_from_camera = [](double time_s) { return camera_at({0, 0.9 * time_s - 0.5, 1}, 0); }};
  const Drive drive(scene, 180);
  const Drive::Run run = drive.run({});
  EXPECT_EQ(run.statistics.maps, 1);
  EXPECT_EQ(run.statistics.tracked, run.statistics.frames);
  EXPECT_TRUE(run.at(93).is_guessed);
  EXPECT_LT(run.live_error_m(), 0.08);
}

// The same corridor, far enough round the corner to leave behind all that was seen before it.
const Drive& journey() {
  static const Drive drive = [] {
    Scene scene = make_scene("corridor", 0);
    scene.world_from_camera = [path = scene.world_from_camera](double time_s) { return path(2 + 0.7 * time_s); };
    return Drive(scene, 270);
  }();
  return drive;
}

class Localising : public ScratchFolder {
 protected:
  // Of a part of the journey, some of which may have been driven through in the dark.
  MapFiles map_of(const Mishaps::Span& part, const Mishaps::Span& dark, Trajectory* mapped = nullptr) {
    const MapFiles files{.load = folder() / "atlas.plumb", .localize_only = true};
    const Drive::Run run = journey().run({.mishaps = {.dark = dark}, .files = {.record = files.load}, .part = part});
    if (mapped != nullptr) *mapped = run.trajectory;
    return files;
  }

  static double distance_m(const Pose& one, const Pose& other) {
    return (to_se3(one).translation - to_se3(other).translation).norm();
  }
};

TEST_F(Localising, BridgesAGapInTheMapAndTakesItUpAgain) {
  Trajectory mapped;
  const MapFiles files = map_of({0, 270}, {45, 235}, &mapped);
  const Drive::Run run = journey().run({.has_wheels = false, .files = files});
  EXPECT_EQ(run.statistics.tracked, run.statistics.frames);
  EXPECT_TRUE(run.statistics.is_upright);
  EXPECT_FALSE(run.estimates.front().is_bridging);
  const auto first = std::ranges::find(run.estimates, true, &Estimate::is_bridging);
  const auto last = std::find_if(first, run.estimates.end(), std::not_fn(std::mem_fn(&Estimate::is_bridging))) - 1;
  ASSERT_GT(last - first, 5);
  EXPECT_GT(last->covariance[0], 2 * first->covariance[0]);
  EXPECT_FALSE(run.estimates.back().is_bridging);
  EXPECT_LT(run.estimates.back().covariance[0], last->covariance[0] / 2);
  EXPECT_LT(distance_m(run.estimates.back().world_from_camera, mapped.back().world_from_camera), 0.03);
}

TEST_F(Localising, LeavesTheMapOnWheelsInTheDark) {
  const Drive::Run run = journey().run({.mishaps = {.dark = {90, 180}}, .files = map_of({0, 45}, {})});
  EXPECT_EQ(run.statistics.tracked, run.statistics.frames);
  EXPECT_EQ(run.at(170).state, TrackingState::wheels);
  EXPECT_TRUE(run.at(170).is_bridging);
  EXPECT_EQ(run.estimates.back().state, TrackingState::tracking);
  EXPECT_TRUE(run.estimates.back().is_bridging);
  EXPECT_GT(run.at(170).covariance[0], 2 * run.at(96).covariance[0]);
  EXPECT_LT(run.live_error_m(), 0.3);
}

}  // namespace
}  // namespace plumbline
