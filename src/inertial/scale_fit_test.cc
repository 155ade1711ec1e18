#include "inertial/scale_fit.h"

#include <gtest/gtest.h>

#include "inertial/testing.h"

namespace plumbline {
namespace {

// Of three seconds. The camera also drifts along at a steady speed, which the IMU does not feel.
std::optional<ScaleFit> fit_tumble(const Tumble& tumble, double metres_per_unit) {
  constexpr double interval_s = 0.25, depth_m = 2;
  Random random(1);
  std::vector<ImuSteps> steps(13);
  std::vector<UnscaledPose> path;
  for (int i = 0; i < std::ssize(steps); ++i) {
    if (i > 0) steps[i] = tumble.steps((i - 1) * interval_s, i * interval_s, &random);
    SE3 pose = random_motion(random, 5e-4) * tumble.state(i * interval_s).camera_from_world *
               SE3{.translation = {0.1 * i, 0, 0}};
    pose.translation /= metres_per_unit;
    path.push_back({pose, depth_m / metres_per_unit, steps[i]});
  }
  return fit_scale(path, tumble.imu);
}

TEST(ScaleFit, FindsScaleGravityAndTheGyroscopesBias) {
  const Tumble tumble;
  for (const double truth : {0.05, 1.0, 30.0}) {
    const std::optional<ScaleFit> fit = fit_tumble(tumble, truth);
    ASSERT_TRUE(fit);
    EXPECT_LT(fit->relative_sigma, 0.05);
    EXPECT_NEAR(fit->metres_per_unit / truth, 1, 3 * fit->relative_sigma);
    EXPECT_LT((fit->gravity - tumble.gravity).norm(), 0.2);
    EXPECT_LT((fit->motions.back().bias - tumble.bias).head<3>().norm(), 0.005);
  }
}

TEST(ScaleFit, ASteadySpeedShowsNoScale) {
  const std::optional<ScaleFit> fit = fit_tumble({.vigour = 0}, 3);
  EXPECT_TRUE(!fit || fit->relative_sigma > 0.5);
}

}  // namespace
}  // namespace plumbline
