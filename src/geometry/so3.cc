#include "geometry/so3.h"

#include <Eigen/SVD>

#include <cmath>

namespace plumbline {
namespace {

// Below this angle the closed forms divide zero by zero, and their Taylor series are exact to rounding.
constexpr double small_angle_rad = 1e-4;

}  // namespace

Matrix3 rotation_exp(const Vector3& rotation_vector) {
  return Matrix3::Identity() + hat(rotation_vector) * left_jacobian(rotation_vector);
}

Vector3 rotation_log(const Matrix3& rotation) {
  const Eigen::AngleAxisd turn(rotation);
  return turn.angle() * turn.axis();
}

Matrix3 left_jacobian(const Vector3& rotation_vector) {
  const double angle = rotation_vector.norm();
  const Matrix3 w = hat(rotation_vector);
  if (angle < small_angle_rad) return Matrix3::Identity() + w / 2 + w * w / 6;
  return Matrix3::Identity() + (1 - std::cos(angle)) / square(angle) * w +
         (angle - std::sin(angle)) / (angle * square(angle)) * w * w;
}

Matrix3 rotation_between(const Vector3& from, const Vector3& to) {
  const Vector3 normal = from.cross(to);
  const Vector3 axis = normal.norm() > 1e-12 ? normal.normalized() : from.unitOrthogonal();
  return rotation_exp(std::atan2(normal.norm(), from.dot(to)) * axis);
}

Matrix3 nearest_rotation(const Matrix3& matrix) {
  const Eigen::JacobiSVD<Matrix3> svd(matrix, Eigen::ComputeFullU | Eigen::ComputeFullV);
  const Vector3 signs(1, 1, (svd.matrixU() * svd.matrixV().transpose()).determinant());
  return svd.matrixU() * signs.asDiagonal() * svd.matrixV().transpose();
}

}  // namespace plumbline
