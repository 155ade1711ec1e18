#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/random.h"
#include "optimize/line_errors.h"
#include "optimize/pose_refinement.h"
#include "plumbline/plumbline.h"
#include "sim/scenes.h"
#include "sim/simulator.h"
#include "stereo/stereo_lines.h"
#include "system/front_end.h"

namespace plumbline {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

constexpr int stereo_width_px = 400;

double median_of_errors(std::vector<double> errors) {
  std::ranges::sort(errors);
  return errors.at(errors.size() / 2);
}

// One simulated frame, and the front end of a rig that may be miscalibrated.
struct StereoShot {
  explicit StereoShot(const Rig& true_rig, Scene scene = make_scene("room", 0))
      : rig(true_rig), simulator(std::move(scene), {.rig = rig}), frame(simulator.frame(0)) {}

  std::unique_ptr<Perception> perceive() {
    front_end = make_stereo_front_end(rig, setup.emplace(rig, Options{}));
    std::unique_ptr<Perception> seen = front_end->perceive(frame, {});
    seen->description();
    return seen;
  }

  Rig rig;
  Simulator simulator;
  Frame frame;
  std::optional<Setup> setup;
  std::unique_ptr<FrontEnd> front_end;
};

class StereoLens : public testing::TestWithParam<LensModel> {};
INSTANTIATE_TEST_SUITE_P(Both, StereoLens, testing::Values(LensModel::radial_tangential, LensModel::fisheye));

TEST_P(StereoLens, MeasuresTheTrueDepthOfPointsLinesAndPixels) {
  StereoShot shot(simulated_stereo_rig(GetParam(), 0.11, stereo_width_px));
  const std::unique_ptr<Perception> seen = shot.perceive();
  const Features& features = seen->description().features;
  EXPECT_THAT(shot.front_end->warnings(), testing::IsEmpty());
  const DepthImage truth = shot.simulator.render(0).depth;
  const Lens lens(shot.rig.camera);
  const auto error_px = [&](const Vector2& raw, double depth_m) {
    const double true_depth_m = truth(static_cast<int>(std::lround(raw.x())), static_cast<int>(std::lround(raw.y())));
    return std::abs(1 / depth_m - 1 / true_depth_m) * lens.ray_through(raw).z() * 0.11 * shot.rig.camera.fx;
  };

  std::vector<double> points, lines, pixels;
  int far_off_axis = 0;
  for (const Keypoint& point : features.points) {
    if (!point.has_depth()) continue;
    const Vector2 raw = lens.distort(point.pixel.cast<double>());
    points.push_back(error_px(raw, point.depth_m));
    if (lens.ray_through(raw).z() < 0.5) ++far_off_axis;
  }
  EXPECT_GT(points.size(), 500);
  EXPECT_LT(median_of_errors(points), 0.15);
  EXPECT_LT(std::ranges::count_if(points, [](double error) { return error > 2; }), points.size() / 20);
  if (GetParam() == LensModel::fisheye) {
    EXPECT_GT(far_off_axis, 30);
  }

  for (const Keyline& line : features.lines) {
    if (!line.has_depth()) continue;
    const Vector3 middle = backproject(lens.pinhole(), line).at(0.5);
    lines.push_back(error_px(lens.distort(lens.pinhole().project(middle)), middle.z()));
  }
  EXPECT_GT(lines.size(), 20);
  EXPECT_LT(median_of_errors(lines), 0.25);

  const DepthImage depth = std::get<RgbdImage>(seen->images(Vector6::Zero())()).depth;
  for (int y = 0; y < depth.height(); y += 4) {
    for (int x = 0; x < depth.width(); x += 4) {
      if (depth(x, y) > 0) pixels.push_back(error_px(Vector2(x, y), depth(x, y)));
    }
  }
  EXPECT_GT(pixels.size(),
            GetParam() == LensModel::fisheye ? 400 : 2500);  // Of 7500. So small a fisheye sees little depth.
  EXPECT_LT(median_of_errors(pixels), 0.15);
}

TEST(StereoCalibration, NamesSwappedCamerasAndMatchesOffTheirEpipolarLines) {
  StereoShot shot(simulated_stereo_rig(LensModel::radial_tangential, 0.11, stereo_width_px));
  const Rig true_rig = shot.rig;
  RightCamera& right = shot.rig.right.value();

  right.camera.cy += 3;
  shot.perceive();
  EXPECT_THAT(shot.front_end->warnings(),
              testing::ElementsAre(testing::ContainsRegex("(2.9|3.0|3.1) pixels off their epipolar")));

  shot.rig = true_rig;
  right.left_from_right = to_pose(to_se3(right.left_from_right).inverse());
  EXPECT_THAT([&] { shot.perceive(); }, ThrowsMessage<Error>(HasSubstr("swapped")));

  // The refused frame changes nothing, so the same time may be given again.
  Slam slam(true_rig);
  Frame swapped = shot.frame;
  std::swap(swapped.image, swapped.right_image);
  EXPECT_THAT([&] { slam.track(swapped); }, ThrowsMessage<Error>(HasSubstr("swapped")));
  swapped.right_image = {};
  EXPECT_THAT([&] { slam.track(swapped); }, ThrowsMessage<Error>(HasSubstr("right image has no pixels")));
  EXPECT_EQ(slam.track(shot.frame).state, TrackingState::tracking);
  EXPECT_EQ(slam.statistics().frames, 1);
}

TEST(StereoCalibration, NamesABaselineInMillimetres) {
  const auto with_baseline = [](double baseline_m) { simulated_stereo_rig(LensModel::fisheye, baseline_m).validate(); };
  EXPECT_THAT([&] { with_baseline(110); }, ThrowsMessage<Error>(HasSubstr("millimetres")));
  EXPECT_THAT([&] { with_baseline(0); }, ThrowsMessage<Error>(HasSubstr("baseline")));
}

TEST(StereoRig, RefusesSegmentation) {
  const Rig rig = simulated_stereo_rig(LensModel::radial_tangential, 0.11);
  Options options;
  options.segmentation.enabled = true;
  EXPECT_THAT([&] { Slam(rig, options).finish(); }, ThrowsMessage<Error>(HasSubstr("needs an RGB-D camera")));
  EXPECT_THAT([&] { DenseMapper(rig, options).reset(); }, ThrowsMessage<Error>(HasSubstr("needs an RGB-D camera")));
}

// The measured depths are all wrong, as those of points without disparity are.
TEST(StereoError, FarPointsFixTheRotationAndSayLittleOfThePosition) {
  const plumbline::Setup setup(simulated_stereo_rig(LensModel::radial_tangential, 0.11), {});
  const SE3 camera_from_world = SE3::exp(Vector6(0.01, -0.02, 0.01, 0, 0, 0));
  Random random(3);
  PoseProblem problem;
  for (int i = 0; i < 200; ++i) {
    const double x = random.uniform(0, 640), y = random.uniform(0, 480);
    const Vector3 point = setup.model.pinhole.backproject({x, y}, random.uniform(200, 2000));
    problem.points.push_back({camera_from_world.inverse() * point, {Vector2(x, y).cast<float>(), 225, 0}});
  }
  const PoseFit fit = refine_pose(setup.model, {}, problem);
  EXPECT_EQ(fit.support, 200);
  EXPECT_LT((fit.camera_from_world.mean * camera_from_world.inverse()).angle_rad(), 5e-4);  // A fifth of a pixel.
  const Vector6 sigmas = fit.camera_from_world.information.llt().solve(Matrix6::Identity()).diagonal().cwiseSqrt();
  EXPECT_LT(sigmas.head<3>().maxCoeff(), 1e-3);
  EXPECT_GT(sigmas.tail<3>().minCoeff(), 0.1);
}

TEST(StereoError, TriangulatedEndsScatterAsPredicted) {
  const Rig rig = simulated_stereo_rig(LensModel::radial_tangential, 0.11);
  const plumbline::Setup setup(rig, {});
  const StereoPair pair(rig);
  const Pinhole &left = setup.model.pinhole, &right = pair.lens(Side::right).pinhole();
  const double sigma_px = setup.options.depth.disparity_sigma_px / std::numbers::sqrt2;  // In each image.
  Random random(4);
  const auto noisy = [&](const Pinhole& pinhole, const Segment3& line) {
    const auto noise = [&] { return Vector2(Vector2::NullaryExpr([&] { return random.normal(sigma_px); })); };
    return Segment2{pinhole.project(line.start) + noise(), pinhole.project(line.end) + noise()};
  };

  // Upright, receding, and 25° from the baseline.
  for (const Segment3& line : {Segment3{{0.4, -0.3, 2}, {0.4, 0.4, 2}}, Segment3{{-0.8, 0.5, 1.5}, {-0.7, -0.4, 2.5}},
                               Segment3{{-0.4, 0.1, 1.5}, {0.46, 0.5, 1.5}}}) {
    const Segment2 pixels{left.project(line.start), left.project(line.end)};
    const Matrix3 predicted =
        backprojection_covariance(left, line.start, sigma_px, line_depth_sigma_m(setup.model, pixels, line.start));
    constexpr int trials = 2000;
    Matrix3 sampled = Matrix3::Zero();
    for (int trial = 0; trial < trials; ++trial) {
      const Segment2 in_left = noisy(left, line), in_right = noisy(right, pair.right_from_left() * line);
      const Vector3 error = triangulate_stereo_line(pair, in_left, in_right).value().start - line.start;
      sampled += error * error.transpose() / trials;
    }
    EXPECT_NEAR(sampled(2, 2) / predicted(2, 2), 1, 0.1);
    EXPECT_LT((sampled - predicted).norm(), 0.1 * predicted.norm());
    EXPECT_NEAR((predicted.inverse() * sampled).trace(), 3, 0.2);  // The mean χ², which weighs the narrow axes too.
  }
}

}  // namespace
}  // namespace plumbline
