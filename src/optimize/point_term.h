#pragma once

#include "features/keypoint.h"
#include "optimize/term.h"

namespace plumbline {

// A keypoint, less its appearance.
struct PointMeasurement {
  Vector2f pixel;
  float depth_m;
  int level;
};

inline PointMeasurement measurement_of(const Keypoint& keypoint) {
  return {keypoint.pixel, keypoint.depth_m, keypoint.level};
}

// The paper's point errors. All share the two rows of the mono error and differ in the third.
class PointTerm {
 public:
  using Vertices = std::array<Vector3, 1>;

  PointTerm(const ErrorModel& model, const PointMeasurement& measurement, const Vertices& /*in_camera*/ = {});

  [[nodiscard]] Residual<3> residual(const ErrorModel& model, const Vector3& point) const {
    const Vector2 error = model.pinhole.project(point) - pixel_;
    const Matrix<2, 3> projection = model.pinhole.project_jacobian(point);
    const double inverse_z = 1 / point.z();
    Residual<3> result;
    result.value.head<2>() = whitening_ * error;
    result.value.z() = u_weight_ * error.x() + inverse_depth_weight_ * inverse_z + depth_weight_ * point.z() - offset_;
    result.jacobian.topRows<2>() = whitening_ * projection;
    result.jacobian.row(2) = u_weight_ * projection.row(0);
    result.jacobian(2, 2) += depth_weight_ - inverse_depth_weight_ * square(inverse_z);
    return result;
  }

  // Allows for a point that is only known to lie within this deviation of where it is, in the camera's frame.
  void loosen(const ErrorModel& model, const Vector3& point, const Vector3& slack) {
    if (point.z() <= min_depth_m) return;
    const Vector2 spread = whitening_ * model.pinhole.project_jacobian(point) * slack;
    const double widening = std::sqrt(1 + spread.squaredNorm());
    whitening_ -= spread * (spread.transpose() * whitening_) / (widening * (1 + widening));
  }

  [[nodiscard]] bool is_inlier(const ErrorModel& model, const Vertices& in_camera) const {
    return in_camera[0].z() > min_depth_m && residual(model, in_camera[0]).value.squaredNorm() < gate_;
  }

  [[nodiscard]] double cost(const ErrorModel& model, const Vertices& in_camera) const {
    if (in_camera[0].z() <= min_depth_m) return cost_behind_camera;
    return robust_cost(model.errors.loss, residual(model, in_camera[0]).value.squaredNorm(), gate_).cost;
  }

  [[nodiscard]] std::array<VertexModel, 1> linearize(const ErrorModel& model, const Vertices& in_camera) const {
    std::array<VertexModel, 1> result;
    if (in_camera[0].z() <= min_depth_m) return result;
    const Residual<3> error = residual(model, in_camera[0]);
    result[0].add(error, robust_cost(model.errors.loss, error.value.squaredNorm(), gate_).weight);
    return result;
  }

 private:
  Vector2 pixel_;
  Matrix2 whitening_;  // The noise is that of raw pixels, whatever the lens makes of them.
  double gate_ = chi2_gate[2];
  // The third row is u_weight · (error in u) + inverse_depth_weight / z + depth_weight · z − offset.
  double u_weight_ = 0;
  double inverse_depth_weight_ = 0;
  double depth_weight_ = 0;
  double offset_ = 0;
};

}  // namespace plumbline
