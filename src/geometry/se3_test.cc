#include "geometry/se3.h"

#include <gtest/gtest.h>

#include "geometry/so3.h"
#include "geometry/testing.h"

namespace plumbline {
namespace {

TEST(Se3, ExponentialEqualsTheMatrixSeries) {
  Random random(1);
  for (const double size : {0.0, 1e-9, 1e-5, 1e-3, 0.1, 1.0}) {
    const Vector6 twist = random_normal<6>(random, size);
    Matrix<4, 4> generator = Matrix<4, 4>::Zero(), term = Matrix<4, 4>::Identity(), sum = term;
    generator.topRows<3>() << hat(twist.head<3>()), twist.tail<3>();
    for (int k = 1; k < 40; ++k) sum += term = (term * generator / k).eval();
    const SE3 transform = SE3::exp(twist);
    EXPECT_LT((transform.rotation - sum.topLeftCorner<3, 3>()).norm(), 1e-11) << size;
    EXPECT_LT((transform.translation - sum.topRightCorner<3, 1>()).norm(), 1e-11) << size;
    EXPECT_LT((transform.log() - twist).norm(), 1e-9) << size;
  }
}

TEST(So3, NoRotationIsNearerThanTheNearest) {
  Random random(9);
  for (int i = 0; i < 20; ++i) {
    const Matrix3 matrix = random_normal<9>(random, 1).reshaped(3, 3), nearest = nearest_rotation(matrix);
    EXPECT_LT((nearest * nearest.transpose() - Matrix3::Identity()).norm(), 1e-12);
    EXPECT_NEAR(nearest.determinant(), 1, 1e-12);
    for (const double angle_rad : {0.01, 0.1, 1.0, 3.0}) {
      const Matrix3 other = rotation_exp(random_normal<3>(random, angle_rad)) * nearest;
      EXPECT_LT((nearest - matrix).norm(), (other - matrix).norm());
    }
  }
}

TEST(Se3, AdjointMovesATwistToTheOtherSide) {
  Random random(2);
  for (int i = 0; i < 20; ++i) {
    const SE3 transform = random_motion(random, 1);
    const Vector6 twist = random_normal<6>(random, 0.3);
    EXPECT_LT(difference(transform * SE3::exp(twist), SE3::exp(transform.adjoint() * twist) * transform), 1e-10);
  }
}

TEST(Se3, PoseHoldsAHamiltonQuaternionWithWLast) {
  const SE3 quarter_turn = to_se3({{1, 2, 3}, {0, 0, std::sqrt(0.5), std::sqrt(0.5)}});
  EXPECT_LT((quarter_turn * Vector3(1, 0, 0) - Vector3(1, 3, 3)).norm(), 1e-12);
  EXPECT_LT(difference(to_se3(to_pose(quarter_turn)), quarter_turn), 1e-12);
}

}  // namespace
}  // namespace plumbline
