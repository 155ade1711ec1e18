#include "inertial/inertial_filter.h"

#include <gmock/gmock.h>

#include <Eigen/LU>
#include <functional>

#include "inertial/imu_calibrator.h"
#include "inertial/imu_watchdog.h"
#include "inertial/testing.h"

namespace plumbline {
namespace {

constexpr double frame_s = 0.05;

// A camera that measures its pose to a millimetre and a milliradian.
void see(InertialFilter& filter, const SE3& truth, Random& random) {
  const Matrix6 measured = 1e6 * Matrix6::Identity(), information = measured + filter.pose_information();
  const SE3& predicted = filter.state().camera_from_world;
  const Vector6 innovation = (random_motion(random, 1e-3) * truth * predicted.inverse()).log();
  filter.condition(SE3::exp(information.inverse() * measured * innovation) * predicted, information);
}

TEST(InertialFilter, StartsWithinTwoSecondsAtRestOrInMotionAndThenCoasts) {
  for (const double vigour : {0.0, 0.1, 1.0, 2.0}) {
    const Tumble tumble{vigour};
    Random random(3);
    InertialFilter filter(tumble.imu, tumble.state(0).camera_from_world,
                          tumble.steps(0, 0.01)[0].acceleration.cast<double>());
    for (int i = 1; i <= 40; ++i) {
      filter.predict(tumble.steps((i - 1) * frame_s, i * frame_s, &random), 2);
      see(filter, tumble.state(i * frame_s).camera_from_world, random);
      if (i == 5) {
        ASSERT_FALSE(filter.is_ready());
      }
    }
    ASSERT_TRUE(filter.is_ready()) << vigour;
    EXPECT_LT((filter.gravity() - tumble.gravity).norm(), 0.2) << vigour;  // The bias alone can explain 0.11.
    EXPECT_LT((filter.state().motion.velocity - tumble.state(2).motion.velocity).norm(), 0.03) << vigour;
    EXPECT_LT((filter.state().motion.bias - tumble.bias).head<3>().norm(), 0.004) << vigour;

    const SE3 new_from_old = random_motion(random, 1);
    const double information = filter.pose_information().trace();
    filter.change_world(new_from_old);
    filter.predict(tumble.steps(2, 3, &random), 2);
    const SE3 truth = tumble.state(3).camera_from_world * new_from_old.inverse();
    EXPECT_LT(difference(filter.state().camera_from_world, truth), 0.06) << vigour;
    EXPECT_LT(filter.pose_information().trace(), information / 3);
    EXPECT_LT(filter.surprise(truth, 1e8 * Matrix6::Identity()), 20) << vigour;
    EXPECT_GT(filter.surprise(SE3::exp(0.5 * Vector6::Unit(4)) * truth, 1e8 * Matrix6::Identity()), 150) << vigour;
  }
}

// Plays the steps and the camera's motion from each frame to the next.
void play_turns(const Tumble& tumble, int frames, double late_s,
                const std::function<void(ImuSteps&, const SE3&)>& take) {
  Random random(4);
  SE3 before = tumble.state(0).camera_from_world;
  for (int i = 1; i <= frames; ++i) {
    ImuSteps steps = tumble.steps((i - 1) * frame_s - late_s, i * frame_s - late_s, &random);
    const SE3 now = random_motion(random, 1e-3) * tumble.state(i * frame_s).camera_from_world;
    take(steps, std::exchange(before, now) * now.inverse());
  }
}

std::string diagnose(const Tumble& tumble, const SE3& calibrated, int frames,
                     const std::function<void(ImuStep&)>& spoil) {
  ImuWatchdog watchdog;
  TurnLog log;
  play_turns(tumble, frames, 0, [&](ImuSteps& steps, const SE3& before_from_now) {
    for (ImuStep& step : steps) spoil(step);
    watchdog.check_accelerometer(steps, calibrated * before_from_now * calibrated.inverse());
    if (log.add(steps, before_from_now)) watchdog.check_gyroscope(log, calibrated.rotation);
  });
  return watchdog.fault() ? watchdog.fault()->cause : "";
}

TEST(ImuCalibrator, FindsTheClockAndTheMountingAndClaimsNothingAtRest) {
  Random random(9);
  for (const double vigour : {0.0, 0.5, 1.0, 2.0}) {
    const Tumble tumble{vigour};
    const Vector3 turn = random_normal<3>(random, 0.05);
    const double late_s = random.uniform(-0.2, 0.2);
    ImuCalibrator calibrator(tumble.imu.body_from_camera.rotation * rotation_exp(turn));
    TurnLog log;
    play_turns(tumble, 300, late_s, [&](ImuSteps& steps, const SE3& before_from_now) {
      if (log.add(steps, before_from_now)) calibrator.add(log, 0);
    });
    ASSERT_EQ(calibrator.is_known().count(), vigour > 0 ? 4 : 0) << vigour;
    if (vigour == 0) continue;
    const ImuCalibrator::Values error =
        calibrator.values() - ImuCalibrator::Values(turn.x(), turn.y(), turn.z(), late_s);
    EXPECT_LT((error.array() / calibrator.sigmas().array()).abs().maxCoeff(), 4) << vigour;
    EXPECT_LT(error.cwiseAbs().maxCoeff(), 0.01) << vigour;
  }
}

TEST(ImuWatchdog, WithdrawsAFaultThatHasPassed) {
  const Tumble tumble;
  for (const auto reading : {&ImuStep::acceleration, &ImuStep::angular_velocity}) {
    int steps = 0;
    const auto at_first = [&](ImuStep& step) { step.*reading *= ++steps < 800 ? -1 : 1; };
    EXPECT_NE(diagnose(tumble, tumble.imu.body_from_camera, 75, at_first), "");
    steps = 0;
    EXPECT_EQ(diagnose(tumble, tumble.imu.body_from_camera, 250, at_first), "");
  }
}

TEST(ImuWatchdog, NamesEachCommonMistakeAndNoOther) {
  using testing::HasSubstr;
  const auto intact = [](ImuStep&) {};
  const auto in_degrees = [](ImuStep& step) { step.angular_velocity *= 57.3F; };
  const Tumble tumble;
  const SE3 mount = tumble.imu.body_from_camera;
  for (const double vigour : {0.0, 0.1, 1.0, 3.0}) {
    EXPECT_EQ(diagnose({vigour}, mount, 80, intact), "") << vigour;
    EXPECT_THAT(diagnose({vigour}, mount, 80, in_degrees), HasSubstr("degrees")) << vigour;
  }
  EXPECT_THAT(diagnose(tumble, mount, 80, [](ImuStep& step) { step.acceleration /= 9.81F; }), HasSubstr("in g"));
  EXPECT_THAT(diagnose(tumble, mount, 80, [](ImuStep& step) { step.acceleration *= 102; }), HasSubstr("m/s²"));
  EXPECT_THAT(diagnose(tumble, mount.inverse(), 80, intact), HasSubstr("inverted"));
  EXPECT_THAT(diagnose(tumble, SE3::exp(2 * Vector6::Unit(0)), 200, intact), HasSubstr("does not turn as the camera"));
}

TEST(ImuWatchdog, NamesTheAxesThatHaveTheWrongSign) {
  using testing::HasSubstr;
  const Tumble tumble;
  for (const auto& [signs, axes] : {std::pair(Vector3f(-1, -1, -1), "three axes"),
                                    {Vector3f(1, -1, 1), "y axis"},
                                    {Vector3f(-1, 1, -1), "x and z axes"}}) {
    for (const auto& [reading, sensor] :
         {std::pair(&ImuStep::acceleration, "accelerometer's "), {&ImuStep::angular_velocity, "gyroscope's "}}) {
      const auto spoil = [flip = signs, member = reading](ImuStep& step) { (step.*member).array() *= flip.array(); };
      EXPECT_THAT(diagnose(tumble, tumble.imu.body_from_camera, 80, spoil), HasSubstr(std::string(sensor) + axes));
    }
  }
}

}  // namespace
}  // namespace plumbline
