#include "optimize/calibration_part.h"

#include "geometry/so3.h"

namespace plumbline {

CalibrationPart::CalibrationPart(const ErrorModel& model, BundleProblem& problem, int& rows)
    : model_(model), problem_(problem) {
  const Eigen::Array4d sigmas(problem.readout_s.sigma, problem.right_yaw_rad.sigma, problem.lens_zoom.sigma,
                              problem.lens_bulge.sigma);
  is_unknown_ = (sigmas > 0).cast<double>();
  information_ = (sigmas > 0).select(sigmas.square().inverse(), 1);
  if (is_unknown_.isZero()) return;
  block_ = {rows, Values::SizeAtCompileTime};
  rows += block_.size;
}

Correction CalibrationPart::correction_of(int view, const Values& change) const {
  const BundleProblem::View& seen_from = problem_.views[view];
  return seen_from.correction + Correction{change[0] * seen_from.velocity, seen_from.shares_yaw ? change[1] : 0};
}

void CalibrationPart::start(const Values& change, SchurSystem& system) {
  if (!is_free()) return;
  system.border = {block_, Eigen::MatrixXd::Zero(block_.size, 3 * std::ssize(system.vertices))};
  with_poses_.setZero(block_.size, 6 * std::ssize(system.poses));
  hessian_ = information_.asDiagonal();
  system.gradient.segment<4>(block_.first) = information_.cwiseProduct(change);
}

void CalibrationPart::add(const VertexModel& model, const Matrix3& apparent_by_point, const Vector3& in_camera,
                          const Matrix3& rotation, int view, int pose, int vertex, SchurSystem& system) {
  if (!is_free() || in_camera.z() <= min_depth_m) return;
  const BundleProblem::View& seen_from = problem_.views[view];
  const Vector2 pixel = model_.pinhole.project(in_camera);
  const double inverse_depth_change = seen_from.shares_yaw ? inverse_depth_per_yaw(model_, in_camera) : 0;
  Matrix<3, 4> by_change;
  by_change << is_unknown_[0] * row_time_of(model_.lens, pixel) * moved_by(seen_from.velocity, in_camera),
      -is_unknown_[1] * inverse_depth_change * in_camera.z() * in_camera,
      LensChange::apparent_by_change(in_camera) * is_unknown_.tail<2>().asDiagonal();

  const Matrix<4, 3> by_apparent = by_change.transpose() * model.hessian, weighted = by_apparent * apparent_by_point;
  hessian_ += by_apparent * by_change;
  system.gradient.segment<4>(block_.first) += by_change.transpose() * model.gradient;
  system.border.with_vertices.block<4, 3>(0, 3 * vertex) += weighted * rotation;
  if (pose < 0) return;
  with_poses_.block<4, 3>(0, 6 * pose) -= weighted * hat(in_camera);
  with_poses_.block<4, 3>(0, 6 * pose + 3) += weighted;
}

void CalibrationPart::finish(SchurSystem& system) const {
  if (!is_free()) return;
  system.entries.push_back({block_.first, 0, with_poses_});
  system.entries.push_back({block_.first, block_.first, hessian_});
}

void CalibrationPart::move(const SchurSystem::Step& step, Values& change) {
  if (!is_free()) return;
  change += step.of(block_);
  variances_ = step.border_variances;
}

void CalibrationPart::write_back(const Values& change) const {
  if (!is_free()) return;
  for (int view = 0; view < std::ssize(problem_.views); ++view)
    problem_.views[view].correction = correction_of(view, change);
  const std::array parts{&problem_.readout_s, &problem_.right_yaw_rad, &problem_.lens_zoom, &problem_.lens_bulge};
  for (int i = 0; i < std::ssize(parts); ++i) {
    if (is_unknown_[i] > 0) *parts[i] = {parts[i]->value + change[i], std::sqrt(variances_[i])};
  }
}

}  // namespace plumbline
