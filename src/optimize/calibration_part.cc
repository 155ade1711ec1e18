#include "optimize/calibration_part.h"

#include "geometry/so3.h"

namespace plumbline {

CalibrationPart::CalibrationPart(const ErrorModel& model, BundleProblem& problem, int& rows)
    : model_(model), problem_(problem) {
  const Eigen::Array2d sigmas(problem.readout_s.sigma, problem.right_yaw_rad.sigma);
  is_unknown_ = (sigmas > 0).cast<double>();
  information_ = (sigmas > 0).select(sigmas.square().inverse(), 1);
  if (is_unknown_.isZero()) return;
  block_ = {rows, 2};
  rows += block_.size;
}

Correction CalibrationPart::correction_of(int view, const Vector2& change) const {
  const BundleProblem::View& seen_from = problem_.views[view];
  return seen_from.correction + Correction{change[0] * seen_from.velocity, seen_from.shares_yaw ? change[1] : 0};
}

void CalibrationPart::start(const Vector2& change, SchurSystem& system) {
  if (!is_free()) return;
  system.border = {block_, Eigen::MatrixXd::Zero(block_.size, 3 * std::ssize(system.vertices))};
  with_poses_.setZero(block_.size, 6 * std::ssize(system.poses));
  hessian_ = information_.asDiagonal();
  system.gradient.segment<2>(block_.first) = information_.cwiseProduct(change);
}

void CalibrationPart::add(const VertexModel& model, const Vector3& in_camera, const Matrix3& rotation, int view,
                          int pose, int vertex, SchurSystem& system) {
  if (!is_free() || in_camera.z() <= min_depth_m) return;
  const BundleProblem::View& seen_from = problem_.views[view];
  const Vector2 pixel = model_.pinhole.project(in_camera);
  const double inverse_depth_change = seen_from.shares_yaw ? inverse_depth_per_yaw(model_, in_camera) : 0;
  Matrix<3, 2> by_change;
  by_change << is_unknown_[0] * row_time_of(model_.lens, pixel) * moved_by(seen_from.velocity, in_camera),
      -is_unknown_[1] * inverse_depth_change * in_camera.z() * in_camera;

  const Matrix<2, 3> weighted = by_change.transpose() * model.hessian;
  hessian_ += weighted * by_change;
  system.gradient.segment<2>(block_.first) += by_change.transpose() * model.gradient;
  system.border.with_vertices.block<2, 3>(0, 3 * vertex) += weighted * rotation;
  if (pose < 0) return;
  with_poses_.block<2, 3>(0, 6 * pose) -= weighted * hat(in_camera);
  with_poses_.block<2, 3>(0, 6 * pose + 3) += weighted;
}

void CalibrationPart::finish(SchurSystem& system) const {
  if (!is_free()) return;
  system.entries.push_back({block_.first, 0, with_poses_});
  system.entries.push_back({block_.first, block_.first, hessian_});
}

void CalibrationPart::move(const SchurSystem::Step& step, Vector2& change) {
  if (!is_free()) return;
  change += step.of(block_);
  variances_ = step.border_variances;
}

void CalibrationPart::write_back(const Vector2& change) const {
  if (!is_free()) return;
  for (int view = 0; view < std::ssize(problem_.views); ++view)
    problem_.views[view].correction = correction_of(view, change);
  if (is_unknown_[0] > 0) problem_.readout_s = {problem_.readout_s.value + change[0], std::sqrt(variances_[0])};
  if (is_unknown_[1] > 0) problem_.right_yaw_rad = {problem_.right_yaw_rad.value + change[1], std::sqrt(variances_[1])};
}

}  // namespace plumbline
