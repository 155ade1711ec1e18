#pragma once

#include "optimize/bundle_adjustment.h"
#include "optimize/lens_change.h"
#include "optimize/schur_system.h"

namespace plumbline {

// Lets bundle adjustment solve for the readout time, the right camera's yaw and a guessed lens. A change of any moves a
// measurement as a small motion of its vertex would, so the terms need to know nothing of them.
class CalibrationPart {
 public:
  enum Part { readout, yaw, first_of_lens };
  using Values = Matrix<first_of_lens + int{LensChange::count}, 1>;

  // Keeps references to both. Its block, if it has one, starts at `rows`, which it then moves on.
  CalibrationPart(const ErrorModel& model, BundleProblem& problem, int& rows);

  [[nodiscard]] bool is_free() const { return block_.is_free(); }
  [[nodiscard]] Correction correction_of(int view, const Values& change) const;
  [[nodiscard]] std::optional<LensChange> lens_of(const Values& change) const;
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
  [[nodiscard]] Measured& measured(int part) const;

  const ErrorModel& model_;
  BundleProblem& problem_;
  std::vector<int> unknown_;  // The part for each row of the block.
  Values information_ = Values::Zero();
  Values variances_ = Values::Constant(INFINITY);
  SchurSystem::Block block_;
  Eigen::MatrixXd hessian_;
  Eigen::MatrixXd with_poses_;
};

}  // namespace plumbline
