// Mishaps of random strength, place and time, played to Slam through the simulator. Each live pose has to be right, or
// else to say that it is in doubt.
#include <gmock/gmock.h>

#include <Eigen/Cholesky>

#include "geometry/so3.h"
#include "io/scratch_folder.h"
#include "plumbline/plumbline.h"
#include "sim/scenes.h"
#include "sim/testing.h"

namespace plumbline {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr Options no_dense_map{.dense = {.method = DenseMethod::none}};
constexpr int trial_frames = 110;

enum class Rigging { rgbd, rgbd_imu, stereo, stereo_imu };

// The room's own path, in a hand that also sways.
Simulator swaying(Rigging rigging, const Mishaps& mishaps, std::uint64_t seed) {
  Scene scene = make_scene("room", seed);
  scene.world_from_camera = [path = scene.world_from_camera, seed](double time_s) {
    const Eigen::Array<double, 6, 1> rates(4.3, 3.1, 5.2, 2.9, 3.7, 2.3), sizes(0.06, 0.1, 0.05, 0.15, 0.05, 0.1);
    return path(0.6 * time_s + seed % 5) * SE3::exp(sizes * (rates * time_s + seed).sin());
  };
  const bool is_stereo = rigging == Rigging::stereo || rigging == Rigging::stereo_imu;
  Rig rig = is_stereo ? simulated_stereo_rig(LensModel::radial_tangential, 0.11, 320) : simulated_rig(320);
  if (rigging == Rigging::rgbd_imu || rigging == Rigging::stereo_imu) rig.imu = simulated_imu();
  return Simulator(scene, {.rig = rig, .seed = seed, .mishaps = mishaps});
}

struct Trial {
  Trial(Rigging rigging, std::string_view kind, std::uint64_t seed, const std::function<void(Rig&)>& change = {})
      : simulator(swaying(rigging, mishaps_of(kind, seed), seed)),
        mishaps(mishaps_of(kind, seed)),
        rig(simulator.rig()) {
    if (change) change(rig);
    Slam slam(rig, no_dense_map);
    const int frames = kind == "turned-imu" ? 2 * trial_frames : trial_frames;  // That shows only slowly.
    for (int i = 0; i < frames; ++i) estimates.push_back(slam.track(simulator.frame(i)));
    slam.finish();
    statistics = slam.statistics();
    map = slam.sparse_map();
    final_error_m = worst_error_m(simulator, slam.trajectory());
    measure_live_errors();
  }

  // A world with an IMU turns when it finds "up", so there each stretch between two jumps is held to its own first
  // pose. The covariance leaves out the map's drift, so it is held to the last keyframe.
  void measure_live_errors() {
    SE3 since_start, since_keyframe;
    for (int i = 0; i < std::ssize(estimates); ++i) {
      const Estimate& estimate = estimates[i];
      if (!estimate.has_pose()) continue;
      const SE3 pose = to_se3(estimate.world_from_camera), truth = simulator.world_from_camera(i);
      if (i == 0 || (rig.imu && (estimate.has_jumped || !estimate.velocity || !estimates[i - 4].velocity))) {
        since_start = since_keyframe = pose * truth.inverse();
        continue;
      }
      if (!estimate.is_guessed)
        live_error_m = std::max(live_error_m, (pose.translation - since_start * truth.translation).norm());
      const SE3 expected = since_keyframe * truth;
      Vector6 error;
      error << pose.translation - expected.translation, rotation_log(pose.rotation * expected.rotation.transpose());
      surprises.push_back(error.dot(Matrix6(estimate.covariance.data()).llt().solve(error)));
      if (estimate.is_keyframe) since_keyframe = pose * truth.inverse();
    }
  }

  static Mishaps mishaps_of(std::string_view kind, std::uint64_t seed) {
    Mishaps mishaps;
    if (!kind.empty()) mishaps.add(kind, trial_frames, seed);
    return mishaps;
  }

  [[nodiscard]] const Estimate& amid(const Mishaps::Span& span) const { return estimates.at(span.last - 1); }

  // Of those that were made nearer to their keyframe than the room ever comes.
  [[nodiscard]] double share_of_near_points() const {
    const auto is_near = [&](const MapPoint& point) {
      return std::ranges::any_of(map.keyframes, [&](const StampedPose& keyframe) {
        const Vector3 seen = to_se3(keyframe.world_from_camera).inverse() * to_vector(point.position);
        return seen.z() > 0.4 && seen.z() < 0.75 && seen.head<2>().norm() < 0.5;
      });
    };
    return 1.0 * std::ranges::count_if(map.points, is_near) / std::ssize(map.points);
  }

  Simulator simulator;
  Mishaps mishaps;
  Rig rig;
  std::vector<Estimate> estimates;
  Statistics statistics;
  SparseMap map;
  double final_error_m = 0;
  double live_error_m = 0;
  std::vector<double> surprises;  // χ² values of six degrees of freedom.
};

// One process runs them all, so that the covariance is judged at the end on everything that has happened.
class Mishap : public testing::Test {
 protected:
  static Trial play(Rigging rigging, std::string_view kind, const std::function<void(Rig&)>& change = {}) {
    Trial trial(rigging, kind, next_seed++, change);
    EXPECT_LT(trial.live_error_m, 0.06) << kind;
    EXPECT_LT(trial.final_error_m, 0.06) << kind;
    EXPECT_EQ(trial.statistics.maps, 1) << kind;
    EXPECT_EQ(trial.statistics.is_upright, trial.rig.imu.has_value()) << kind;
    EXPECT_EQ(trial.estimates.back().beliefs.image, Belief::believed) << kind;
    std::vector<double>& all = kind.empty() ? clean_surprises : troubled_surprises;
    all.insert(all.end(), trial.surprises.begin(), trial.surprises.end());
    return trial;
  }

  static void TearDownTestSuite() {
    constexpr double chi2_95 = 12.592;
    constexpr std::size_t telling_count = 1500;
    for (const std::vector<double>* all : {&clean_surprises, &troubled_surprises}) {
      if (all->size() < (all == &clean_surprises ? 1 : telling_count)) continue;  // Only some of the tests were chosen.
      const double share = 1.0 * std::ranges::count_if(*all, [](double chi2) { return chi2 < chi2_95; }) / all->size();
      std::printf("%.3f of %zu errors lie within the 95 %% ellipsoid\n", share, all->size());
      EXPECT_GE(share, 0.90);
      EXPECT_LE(share, 0.99);
    }
  }

  void SetUp() override { next_seed = seed_of_test(); }

 private:
  // Each test has seeds of its own, whichever others run.
  static std::uint64_t seed_of_test() {
    return std::string_view(testing::UnitTest::GetInstance()->current_test_info()->name()).size();
  }

  static inline std::uint64_t next_seed = 0;
  static inline std::vector<double> clean_surprises, troubled_surprises;
};

TEST_F(Mishap, ACleanRecordingRaisesNoDoubt) {
  for (const Rigging rigging : {Rigging::rgbd, Rigging::rgbd_imu, Rigging::stereo, Rigging::stereo_imu}) {
    const Trial trial = play(rigging, "");
    EXPECT_THAT(trial.statistics.warnings, IsEmpty());
    EXPECT_EQ(trial.statistics.readout_ms, 0);
    for (const Estimate& estimate : trial.estimates) {
      ASSERT_EQ(estimate.map, 0);
      ASSERT_FALSE(estimate.is_guessed);
      ASSERT_TRUE(trial.rig.imu || !estimate.has_jumped);
    }
  }
}

TEST_F(Mishap, TheRobotsOwnBodyIsFoundAndLeftOut) {
  for (const Rigging rigging : {Rigging::rgbd, Rigging::stereo}) {
    const Trial trial = play(rigging, "body");
    EXPECT_THAT(trial.statistics.warnings, ElementsAre(HasSubstr("--mask")));
    EXPECT_GT(trial.estimates.back().beliefs.moving_share, 0.6 * trial.mishaps.body_share);
    EXPECT_LT(trial.share_of_near_points(), 0.01);
  }
}

TEST_F(Mishap, AMaskHidesTheBodyFromTheStart) {
  const Trial trial = play(Rigging::rgbd, "body", [](Rig& rig) {
    rig.mask = {320, 240, std::vector<std::uint8_t>(std::size_t{320} * 165, 1)};
    rig.mask.pixels.resize(std::size_t{320} * 240);
  });
  EXPECT_THAT(trial.statistics.warnings, IsEmpty());
  EXPECT_EQ(trial.share_of_near_points(), 0);

  Slam slam(trial.rig);
  DenseMapper mapper(trial.rig);
  slam.track(trial.simulator.frame(0));
  mapper.integrate(trial.simulator.frame(0), {});
  for (const Cloud& cloud : {slam.cloud(), mapper.cloud()}) {
    ASSERT_GT(cloud.size(), 1000U);
    EXPECT_GT(std::ranges::min(cloud, {}, [](const CloudPoint& point) { return point.position[2]; }).position[2], 0.6);
  }
}

TEST_F(Mishap, APasserByCarriesNothingAlongAndLeavesNoLandmarks) {
  for (const Rigging rigging : {Rigging::rgbd, Rigging::rgbd, Rigging::stereo_imu}) {
    const Trial trial = play(rigging, "passer-by");
    EXPECT_THAT(trial.statistics.warnings, IsEmpty());
    EXPECT_EQ(trial.statistics.tracked, trial_frames);
    EXPECT_LT(trial.share_of_near_points(), 0.01);
  }
}

TEST_F(Mishap, RepeatedImagesAreNamedAndTheOtherSensorsCarryOn) {
  const Trial alone = play(Rigging::rgbd, "frozen");
  EXPECT_THAT(alone.statistics.warnings, ElementsAre(HasSubstr("colour image was a repeat"), HasSubstr("depth image")));
  EXPECT_EQ(alone.amid(alone.mishaps.frozen_image).state, TrackingState::lost);
  EXPECT_GT(alone.amid(alone.mishaps.frozen_image).covariance[0], 100);

  const Trial carried = play(Rigging::stereo_imu, "frozen");
  const Estimate& estimate = carried.amid(carried.mishaps.frozen_image);
  EXPECT_EQ(estimate.state, TrackingState::inertial);
  EXPECT_TRUE(estimate.is_guessed);
  EXPECT_EQ(estimate.beliefs.image, Belief::repeated);
  EXPECT_EQ(estimate.beliefs.imu, Belief::believed);

  const Trial by_depth = play(Rigging::rgbd, "frozen-image"), by_image = play(Rigging::rgbd, "frozen-depth");
  EXPECT_THAT(by_depth.statistics.warnings, ElementsAre(HasSubstr("colour image was a repeat")));
  EXPECT_EQ(by_depth.estimates[by_depth.mishaps.frozen_image.first + 2].state, TrackingState::tracking);
  EXPECT_THAT(by_image.statistics.warnings, ElementsAre(HasSubstr("depth image was a repeat")));
  EXPECT_EQ(by_image.statistics.tracked, trial_frames);
}

TEST_F(Mishap, ALateRightImageIsLeftOutUntilItFitsAgain) {
  const Trial trial = play(Rigging::stereo, "late-right");
  EXPECT_THAT(trial.statistics.warnings, Contains(HasSubstr("the right image did not fit")));
  EXPECT_EQ(trial.statistics.tracked, trial_frames);
  EXPECT_EQ(trial.estimates.back().beliefs.depth, Belief::believed);
}

TEST_F(Mishap, AGyroscopeThatLiesIsLeftOutUntilItAgreesAgain) {
  for (const Rigging rigging : {Rigging::rgbd_imu, Rigging::stereo_imu}) {
    const Trial trial = play(rigging, "false-turn");
    EXPECT_THAT(trial.statistics.warnings, ElementsAre(HasSubstr("contradicted the images")));
    EXPECT_TRUE(trial.estimates[trial.mishaps.false_turn.first + 2].is_guessed);
    EXPECT_EQ(trial.amid(trial.mishaps.false_turn).beliefs.imu, Belief::rejected);
    EXPECT_EQ(trial.estimates.back().beliefs.imu, Belief::believed);
  }
}

// Within a few of its own deviations, which have to be small beside the fault.
void expect_found(const std::optional<std::array<Measured, 3>>& found, const Vector3& truth) {
  ASSERT_TRUE(found);
  for (int axis = 0; axis < 3; ++axis) {
    const auto& [value, sigma] = (*found)[axis];
    EXPECT_NEAR(value, truth[axis], std::max(4 * sigma, 0.1 * truth.norm())) << axis;
    EXPECT_LT(sigma, truth.norm() / 5) << axis;
  }
}

TEST_F(Mishap, AWrongCalibrationIsFoundAndMended) {
  const Trial late = play(Rigging::rgbd_imu, "late-imu");
  EXPECT_NEAR(late.statistics.calibration.imu_time_offset_s.value().value, late.mishaps.imu_late_s, 0.002);
  EXPECT_THAT(late.statistics.warnings, Contains(HasSubstr("clock differs")));

  const Trial turned = play(Rigging::rgbd_imu, "turned-imu");
  expect_found(turned.statistics.calibration.imu_turn_rad, turned.mishaps.imu_turn_rad);
  EXPECT_THAT(turned.statistics.warnings, Contains(HasSubstr("mounting")));

  const Trial knocked = play(Rigging::stereo, "turned-right");
  expect_found(knocked.statistics.calibration.right_turn_rad, knocked.mishaps.right_turn_rad);
  EXPECT_THAT(knocked.statistics.warnings, Contains(HasSubstr("right camera has turned")));
  const auto rotation_of = [](const Rig& rig) { return to_se3(rig.right.value().left_from_right).rotation; };
  const Matrix3 mended = rotation_of(knocked.rig.corrected(knocked.statistics.calibration));
  EXPECT_LT((rotation_log(mended * rotation_of(knocked.rig).transpose()) - knocked.mishaps.right_turn_rad).norm(),
            0.002);

  const Trial rolling = play(Rigging::rgbd, "rolling-shutter");
  EXPECT_NEAR(rolling.statistics.calibration.readout_s.value().value, rolling.mishaps.readout_s, 0.004);
}

TEST(MishapAtRest, ANoiseFreeCameraKeepsItsPoseWhenItStops) {
  for (const double stop_s : {0.0, 0.5}) {
    Scene scene = make_scene("room", 0);
    scene.world_from_camera = [=, path = scene.world_from_camera](double t) { return path(std::min(t, stop_s)); };
    const Simulator simulator(scene, {.rig = simulated_rig(320), .noise = false});
    Slam slam(simulator.rig(), no_dense_map);
    for (int i = 0; i < 45; ++i) ASSERT_EQ(slam.track(simulator.frame(i)).state, TrackingState::tracking) << i;
    EXPECT_THAT(slam.statistics().warnings, IsEmpty());
    EXPECT_LT(worst_error_m(simulator, slam.trajectory()), 0.005);
  }
}

TEST(MishapAtRest, APasserByIsNotTakenForTheWorldNorTheWorldForTheBody) {
  Scene scene = make_scene("room", 0);
  scene.world_from_camera = [pose = scene.world_from_camera(0)](double) { return pose; };
  const Simulator simulator(scene, {.rig = simulated_rig(320), .mishaps = {.passer_by = {5, 60}}});
  Slam slam(simulator.rig(), no_dense_map);
  for (int i = 0; i < 65; ++i) {
    const Estimate estimate = slam.track(simulator.frame(i));
    ASSERT_EQ(estimate.state, TrackingState::tracking) << i;
    ASSERT_LT(to_se3(estimate.world_from_camera).translation.norm(), 0.02) << i;
  }
  EXPECT_THAT(slam.statistics().warnings, IsEmpty());
}

class MishapAcrossMaps : public ScratchFolder {};

TEST_F(MishapAcrossMaps, ANewMapSaysSoAndALoadedOneIsWaitedFor) {
  const Simulator room(make_scene("room", 0), {.rig = simulated_rig(320)});
  const Simulator corridor(make_scene("corridor", 0), {.rig = simulated_rig(320)});
  Slam slam(room.rig(), no_dense_map);
  std::vector<Estimate> estimates(30);
  for (int i = 0; i < std::ssize(estimates); ++i) estimates[i] = slam.track((i < 10 ? room : corridor).frame(i));
  EXPECT_GT(estimates[0].covariance[0], 0);
  EXPECT_EQ(estimates[12].map, -1);
  const auto first = std::ranges::find(estimates, 1, &Estimate::map);
  ASSERT_LT(first + 1, estimates.end());
  EXPECT_TRUE(first->has_jumped && first->is_guessed);
  EXPECT_GT(first->covariance[0], 100);
  EXPECT_FALSE(first[1].has_jumped);

  Slam mapper(room.rig(), no_dense_map);
  for (int i = 0; i < 10; ++i) mapper.track(room.frame(i));
  mapper.save(folder() / "atlas.plumb");
  Slam visit(room.rig(), no_dense_map, {.load = folder() / "atlas.plumb"});
  EXPECT_FALSE(visit.track(corridor.frame(0)).has_pose());
  EXPECT_EQ(visit.track(room.frame(1)).map, 0);
  EXPECT_EQ(visit.statistics().maps, 1);
}

}  // namespace
}  // namespace plumbline
