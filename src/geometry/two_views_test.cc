#include "geometry/two_views.h"

#include <gtest/gtest.h>

#include <opencv2/calib3d.hpp>

#include "geometry/resection.h"
#include "geometry/testing.h"

namespace plumbline {
namespace {

constexpr double pixel_rad = 0.002;

Vector3 noisy_ray(const Vector3& point, Random& random) {
  return (point.normalized() + random_normal<3>(random, 0.3 * pixel_rad)).normalized();
}

cv::Point2d on_image_plane(const Vector3& ray) { return {ray.x() / ray.z(), ray.y() / ray.z()}; }

SE3 from_opencv(const cv::Matx33d& rotation, const cv::Vec3d& translation) {
  return {Matrix3(rotation.val).transpose(), Vector3(translation.val)};
}

// Every fifth pair is wrong.
std::vector<RayPair> seen_twice(const SE3& second_from_first, Random& random, bool is_flat) {
  std::vector<RayPair> pairs;
  for (int i = 0; i < 250; ++i) {
    Vector3 point = random_visible_point(random);
    if (is_flat) point *= 2 / point.dot(Vector3(0.2, 0.4, 1));
    const Vector3 other = i % 5 == 0 ? random_visible_point(random) : second_from_first * point;
    pairs.push_back({noisy_ray(point, random), noisy_ray(other, random), pixel_rad});
  }
  return pairs;
}

TEST(TwoViews, FindTheMotionAsWellAsOpenCv) {
  Random random(1);
  double own_error = 0, oracle_error = 0;
  for (int trial = 0; trial < 10; ++trial) {
    SE3 truth = random_motion(random, 0.1);
    truth.translation = 0.2 * truth.translation.normalized();
    const std::vector<RayPair> pairs = seen_twice(truth, random, false);
    truth.translation.normalize();
    const TwoViewMotion found = fit_two_views(pairs, fit_turn(pairs).second_from_first);
    EXPECT_FALSE(found.is_ambiguous);
    EXPECT_LT(difference(found.second_from_first, truth), 0.04);
    own_error += difference(found.second_from_first, truth);

    std::vector<cv::Point2d> first, second;
    for (const RayPair& pair : pairs) {
      first.push_back(on_image_plane(pair.first));
      second.push_back(on_image_plane(pair.second));
    }
    cv::Matx33d rotation;
    cv::Vec3d translation;
    cv::recoverPose(cv::findEssentialMat(first, second, 1, cv::Point2d(), cv::RANSAC, 0.999, pixel_rad), first, second,
                    rotation, translation);
    oracle_error += difference(from_opencv(rotation, translation), truth);
  }
  EXPECT_LT(own_error, oracle_error);
}

TEST(TwoViews, OfAPlaneGiveTheMotionOrSayThatThereAreTwo) {
  Random random(2);
  const SE3 sideways = SE3::exp({0.02, -0.03, 0.01, 0.3, 0, 0}), closer = SE3::exp({0, 0, 0.02, 0.1, 0, -0.3});
  for (const auto& [truth, is_ambiguous] : {std::pair(sideways, false), {closer, true}}) {
    const std::vector<RayPair> pairs = seen_twice(truth, random, true);
    const TwoViewMotion found = fit_two_views(pairs, fit_turn(pairs).second_from_first);
    EXPECT_EQ(found.is_ambiguous, is_ambiguous);
    EXPECT_LT(difference(found.second_from_first, {truth.rotation, truth.translation.normalized()}), 0.05);
  }
}

TEST(TwoViews, ATurnOnTheSpotLeavesOnlyNoise) {
  Random random(3);
  const SE3 truth = SE3::exp({0.1, 0.3, -0.5, 0, 0, 0});
  const TwoViewTurn turn = fit_turn(seen_twice(truth, random, false));
  EXPECT_LT(difference({turn.second_from_first}, truth), pixel_rad / 4);
  EXPECT_LT(turn.relief_rad, pixel_rad);
}

TEST(Resection, AgreesWithOpenCvAmongOutliers) {
  Random random(4);
  for (int trial = 0; trial < 10; ++trial) {
    const SE3 truth = random_motion(random, 1);
    std::vector<PointRay> pairs, wrong;
    std::vector<cv::Point3d> points;
    std::vector<cv::Point2d> pixels;
    for (int i = 0; i < 60; ++i) {
      const Vector3 point = random_visible_point(random, trial % 2 == 0 ? 1 : 4), in_world = truth.inverse() * point;
      pairs.push_back({in_world, noisy_ray(point, random), 3 * pixel_rad});
      points.emplace_back(in_world.x(), in_world.y(), in_world.z());
      pixels.push_back(on_image_plane(pairs.back().ray));
      wrong.push_back({in_world, random_visible_point(random).normalized(), 3 * pixel_rad});
    }
    pairs.insert(pairs.end(), wrong.begin(), wrong.end());
    cv::Vec3d turn, translation;
    cv::Matx33d rotation;
    cv::solvePnP(points, pixels, cv::Matx33d::eye(), cv::noArray(), turn, translation, false, cv::SOLVEPNP_SQPNP);
    cv::Rodrigues(turn, rotation);
    const std::optional<SE3> found = resect(pairs, 10);
    ASSERT_TRUE(found);
    EXPECT_LT(difference(*found, from_opencv(rotation, translation)), 0.01);
    EXPECT_FALSE(resect(wrong, 10));
  }
}

}  // namespace
}  // namespace plumbline
