#include "geometry/positive.h"

#include <Eigen/Cholesky>

namespace plumbline {

Vector6 solve_positive(const Matrix6& positive, const Vector6& right) { return positive.ldlt().solve(right); }

Matrix6 solve_positive_for_columns(const Matrix6& positive, const Matrix6& right) {
  return positive.ldlt().solve(right);
}

Matrix6 inverted(const Matrix6& positive) {
  const Matrix6 inverse = solve_positive_for_columns(positive, Matrix6::Identity());
  return (inverse + inverse.transpose()) / 2;
}

bool is_positive_definite(const Matrix6& symmetric) { return symmetric.llt().info() == Eigen::Success; }

Matrix6 carried_by(const SE3& transform, const Matrix6& covariance) {
  const Matrix6 adjoint = transform.adjoint();
  return adjoint * covariance * adjoint.transpose();
}

}  // namespace plumbline
