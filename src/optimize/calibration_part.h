#pragma once

#include "optimize/bundle_adjustment.h"
#include "optimize/lens_change.h"
#include "optimize/schur_system.h"

namespace plumbline {

// Lets bundle adjustment solve for the readout time, the right camera's yaw and a guessed lens. A change of any moves a
// measurement as a small motion of its vertex would, so the terms need to know nothing of them.
class CalibrationPart {
 public:
  using Values = Eigen::Vector4d;  // The readout time, the yaw, and the lens's zoom and bulge.

  // Keeps references to both. Its block, if it has one, starts at `rows`, which it then moves on.
  CalibrationPart(const ErrorModel& model, BundleProblem& problem, int& rows);

  [[nodiscard]] bool is_free() const { return block_.is_free(); }
  [[nodiscard]] Correction correction_of(int view, const Values& change) const;
  [[nodiscard]] LensChange lens_of(const Values& change) const {
    return {problem_.lens_zoom.value + change[2], problem_.lens_bulge.value + change[3]};
  }
  [[nodiscard]] double cost(const Values& change) const { return information_.dot(change.cwiseAbs2()); }

  // In this order: once, for each vertex of each term, and once. The poses and vertices have to be in the system.
  void start(const Values& change, SchurSystem& system);
  // The term's model is that around the vertex as the lens makes it appear.
  void add(const VertexModel& model, const Matrix3& apparent_by_point, const Vector3& in_camera,
           const Matrix3& rotation, int view, int pose, int vertex, SchurSystem& system);
  void finish(SchurSystem& system) const;

  void move(const SchurSystem::Step& step, Values& change);
  void write_back(const Values& change) const;

 private:
  const ErrorModel& model_;
  BundleProblem& problem_;
  Values is_unknown_;  // One or zero.
  Values information_;
  Values variances_ = Values::Constant(INFINITY);
  SchurSystem::Block block_;
  Eigen::Matrix4d hessian_;
  Eigen::MatrixXd with_poses_;
};

}  // namespace plumbline
