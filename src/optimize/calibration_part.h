#pragma once

#include "optimize/bundle_adjustment.h"
#include "optimize/schur_system.h"

namespace plumbline {

// Lets bundle adjustment solve for the readout time and the right camera's yaw too. A change of either moves a
// measurement as a small motion of its vertex would, so the terms need to know nothing of them.
class CalibrationPart {
 public:
  // Keeps references to both. Its block, if it has one, starts at `rows`, which it then moves on.
  CalibrationPart(const ErrorModel& model, BundleProblem& problem, int& rows);

  [[nodiscard]] bool is_free() const { return block_.is_free(); }
  [[nodiscard]] Correction correction_of(int view, const Vector2& change) const;
  [[nodiscard]] double cost(const Vector2& change) const { return information_.dot(change.cwiseAbs2()); }

  // In this order: once, for each vertex of each term, and once. The poses and vertices have to be in the system.
  void start(const Vector2& change, SchurSystem& system);
  void add(const VertexModel& model, const Vector3& in_camera, const Matrix3& rotation, int view, int pose, int vertex,
           SchurSystem& system);
  void finish(SchurSystem& system) const;

  void move(const SchurSystem::Step& step, Vector2& change);
  void write_back(const Vector2& change) const;

 private:
  const ErrorModel& model_;
  BundleProblem& problem_;
  Vector2 is_unknown_;  // One or zero.
  Vector2 information_;
  Vector2 variances_ = Vector2::Constant(INFINITY);
  SchurSystem::Block block_;
  Matrix2 hessian_;
  Eigen::MatrixXd with_poses_;
};

}  // namespace plumbline
