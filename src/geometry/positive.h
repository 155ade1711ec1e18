// Symmetric positive 6×6 matrices: the information or the covariance of a twist. Eigen's decompositions are slow to
// compile, so they are compiled once, here.
#pragma once

#include "geometry/se3.h"

namespace plumbline {

// positive⁻¹ · right. A direction that the matrix does not constrain gets zero.
Vector6 solve_positive(const Matrix6& positive, const Vector6& right);
Matrix6 solve_positive_for_columns(const Matrix6& positive, const Matrix6& right);

Matrix6 inverted(const Matrix6& positive);

bool is_positive_definite(const Matrix6& symmetric);

// The covariance of a twist, in the target frame of this transform.
Matrix6 carried_by(const SE3& transform, const Matrix6& covariance);

}  // namespace plumbline
