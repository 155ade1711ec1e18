#include "optimize/calibration_part.h"

namespace plumbline {

CalibrationPart::CalibrationPart(const ErrorModel& model, BundleProblem& problem, int& rows)
    : model_(model), problem_(problem) {
  for (int part = 0; part < Values::SizeAtCompileTime; ++part) {
    if (measured(part).sigma <= 0) continue;
    unknown_.push_back(part);
    information_[part] = 1 / square(measured(part).sigma);
  }
  if (unknown_.empty()) return;
  block_ = {rows, static_cast<int>(unknown_.size())};
  rows += block_.size;
}

Measured& CalibrationPart::measured(int part) const {
  if (part >= first_of_lens) return problem_.lens[part - first_of_lens];
  return part == readout ? problem_.readout_s : problem_.right_yaw_rad;
}

Correction CalibrationPart::correction_of(int view, const Values& change) const {
  const BundleProblem::View& seen_from = problem_.views[view];
  return seen_from.correction +
         Correction{change[readout] * seen_from.velocity, seen_from.shares_yaw ? change[yaw] : 0};
}

std::optional<LensChange> CalibrationPart::lens_of(const Values& change) const {
  LensChange lens;
  for (int part = 0; part < LensChange::count; ++part)
    lens.parts[part] = problem_.lens[part].value + change[first_of_lens + part];
  return lens.is_none() ? std::nullopt : std::optional(lens);
}

void CalibrationPart::start(const Values& change, SchurSystem& system) {
  if (!is_free()) return;
  system.border = {block_, Eigen::MatrixXd::Zero(block_.size, 3 * std::ssize(system.vertices))};
  with_poses_.setZero(block_.size, 6 * std::ssize(system.poses));
  hessian_.setZero(block_.size, block_.size);
  for (int row = 0; row < block_.size; ++row) {
    hessian_(row, row) = information_[unknown_[row]];
    system.gradient[block_.first + row] = hessian_(row, row) * change[unknown_[row]];
  }
}

void CalibrationPart::add(const VertexModel& model, const Matrix3& apparent_by_point, const Vector3& in_camera,
                          const Matrix3& rotation, int view, int pose, int vertex, SchurSystem& system) {
  if (!is_free() || in_camera.z() <= min_depth_m) return;
  const BundleProblem::View& seen_from = problem_.views[view];
  Matrix<3, Values::SizeAtCompileTime> by_change;
  by_change.col(readout) =
      row_time_of(model_.lens, model_.pinhole.project(in_camera)) * moved_by(seen_from.velocity, in_camera);
  by_change.col(yaw) =
      -(seen_from.shares_yaw ? inverse_depth_per_yaw(model_, in_camera) : 0) * in_camera.z() * in_camera;
  if (unknown_.back() >= first_of_lens)
    by_change.rightCols<LensChange::count>() = LensChange::apparent_by_change(in_camera);

  for (int row = 0; row < block_.size; ++row) {
    const Vector3 motion = by_change.col(unknown_[row]), pull = model.hessian * motion;
    for (int column = 0; column < block_.size; ++column)
      hessian_(row, column) += pull.dot(by_change.col(unknown_[column]));
    system.gradient[block_.first + row] += motion.dot(model.gradient);
    const Vector3 on_point = apparent_by_point.transpose() * pull;
    system.border.with_vertices.block<1, 3>(row, 3 * vertex) += on_point.transpose() * rotation;
    if (pose < 0) continue;
    with_poses_.block<1, 3>(row, 6 * pose) += in_camera.cross(on_point).transpose();
    with_poses_.block<1, 3>(row, 6 * pose + 3) += on_point.transpose();
  }
}

void CalibrationPart::finish(SchurSystem& system) const {
  if (!is_free()) return;
  system.entries.push_back({block_.first, 0, with_poses_});
  system.entries.push_back({block_.first, block_.first, hessian_});
}

void CalibrationPart::move(const SchurSystem::Step& step, Values& change) {
  for (int row = 0; row < block_.size; ++row) {
    change[unknown_[row]] += step.reduced[block_.first + row];
    variances_[unknown_[row]] = step.border_variances[row];
  }
}

void CalibrationPart::write_back(const Values& change) const {
  if (!is_free()) return;
  for (int view = 0; view < std::ssize(problem_.views); ++view)
    problem_.views[view].correction = correction_of(view, change);
  for (const int part : unknown_) measured(part) = {measured(part).value + change[part], std::sqrt(variances_[part])};
}

}  // namespace plumbline
