#include <gtest/gtest.h>

#include <opencv2/calib3d.hpp>

#include "geometry/camera.h"
#include "geometry/testing.h"

namespace plumbline {
namespace {

TEST(RadialTangentialLens, AgreesWithOpenCvAndInverts) {
  for (const auto& distortion :
       {std::array{0.26, -0.95, -0.005, 0.003, 1.16}, std::array{-0.28, 0.07, 2e-4, 2e-5, 0.0}}) {
    Camera camera = test_camera;
    camera.distortion = distortion;
    const Lens lens(camera);
    const cv::Matx33d matrix(camera.fx, 0, camera.cx, 0, camera.fy, camera.cy, 0, 0, 1);
    Random random(1);
    for (int i = 0; i < 100; ++i) {
      const Vector3 point = random_visible_point(random);
      std::vector<cv::Point2d> expected;
      cv::projectPoints(std::vector{cv::Point3d(point.x(), point.y(), point.z())}, cv::Vec3d(), cv::Vec3d(), matrix,
                        distortion, expected);
      const Vector2 ideal = lens.pinhole().project(point), raw = lens.distort(ideal);
      EXPECT_LT((raw - Vector2(expected[0].x, expected[0].y)).norm(), 1e-9);
      EXPECT_LT((lens.undistort(raw) - ideal).norm(), 1e-4);
    }
  }
}

// Coefficients of the size that a colour camera and a wide depth camera have.
TEST(RationalLens, AgreesWithOpenCvAndFiniteDifferencesAndInverts) {
  for (const auto& k : {std::array{0.6, -2.7, 4e-4, -2e-4, 1.6, 0.5, -2.5, 1.5},
                        std::array{5.4, 3.4, 5e-5, -1e-4, 0.17, 5.7, 5.2, 0.9}}) {
    Camera camera = test_camera;
    camera.lens = LensModel::rational;
    camera.distortion = {k[0], k[1], k[2], k[3], k[4]};
    camera.denominator = {k[5], k[6], k[7]};
    const Lens lens(camera);
    const cv::Matx33d matrix(camera.fx, 0, camera.cx, 0, camera.fy, camera.cy, 0, 0, 1);
    Random random(1);
    for (int i = 0; i < 100; ++i) {
      const Vector3 point = random_visible_point(random);
      std::vector<cv::Point2d> expected;
      cv::projectPoints(std::vector{cv::Point3d(point.x(), point.y(), point.z())}, cv::Vec3d(), cv::Vec3d(), matrix, k,
                        expected);
      const Vector2 ideal = lens.pinhole().project(point), raw = lens.distort(ideal);
      EXPECT_LT((raw - Vector2(expected[0].x, expected[0].y)).norm(), 1e-9);
      EXPECT_LT((lens.undistort(raw) - ideal).norm(), 1e-4);
      for (int axis = 0; axis < 2; ++axis) {
        const Vector2 step = 1e-3 * Vector2::Unit(axis);
        const Vector2 slope = (lens.distort(ideal + step) - lens.distort(ideal - step)) / 2e-3;
        EXPECT_LT((lens.raw_from_ideal(ideal).col(axis) - slope).norm(), 1e-6);
      }
    }
  }
}

}  // namespace
}  // namespace plumbline
