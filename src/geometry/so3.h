// Rotations, and their vectors: the axis times the angle.
#pragma once

#include "geometry/types.h"

namespace plumbline {

Matrix3 rotation_exp(const Vector3& rotation_vector);
Vector3 rotation_log(const Matrix3& rotation);

// exp(x + δ) ≈ exp(J δ) exp(x). Its transpose is the right Jacobian: exp(x + δ) ≈ exp(x) exp(Jᵀ δ).
Matrix3 left_jacobian(const Vector3& rotation_vector);

// The smallest rotation that gives one vector the direction of another.
Matrix3 rotation_between(const Vector3& from, const Vector3& to);

// In Frobenius' norm. Of Σ b aᵀ, it is the rotation that takes the vectors a closest to their b.
Matrix3 nearest_rotation(const Matrix3& matrix);

}  // namespace plumbline
