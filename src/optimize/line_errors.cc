#include "optimize/line_errors.h"

#include "geometry/depth_noise.h"

namespace plumbline {
namespace {

Vector3 unit_or_zero(const Vector3& offset) {
  constexpr double negligible_m = 1e-9;
  const double length = offset.norm();
  return length > negligible_m ? Vector3(offset / length) : Vector3::Zero();
}

Matrix3 covariance_at(const BackprojectedEnd& observed, double t) {
  return square(1 - t) * observed.start_covariance + square(t) * observed.end_covariance;
}

}  // namespace

double line_depth_sigma_m(const ErrorModel& model, const Segment2& pixels, const Vector3& point) {
  constexpr double min_crossing = 0.05;  // About the sine of the angle between the segment and the epipolar line.
  const double sigma_m = depth_sigma_m(point.z(), model.depth);
  if (model.baseline_direction.isZero()) return sigma_m;
  const Matrix<2, 3> projection = model.pinhole.project_jacobian(point);
  const double crossing = normal_of(pixels).dot(projection * model.baseline_direction) / projection(0, 0);
  return sigma_m / std::max(std::abs(crossing), min_crossing);
}

double position_nearest_to(const Pinhole& pinhole, const Segment3& line, const Vector2& pixel) {
  const Vector3 ray = pinhole.backproject(pixel, 1);
  const Vector3 along = ray.cross(line.end - line.start);
  return -ray.cross(line.start).dot(along) / (along.squaredNorm() + 1e-12);
}

Matrix3 backprojection_covariance(const Pinhole& pinhole, const Vector3& point, double sigma_px, double depth_sigma_m) {
  const Vector3 ray = point / point.z();
  Matrix3 covariance = square(depth_sigma_m) * ray * ray.transpose();
  covariance(0, 0) += square(sigma_px * point.z() / pinhole.fx);
  covariance(1, 1) += square(sigma_px * point.z() / pinhole.fy);
  return covariance;
}

Residual<1> backprojection_distance(const Segment3& segment, double mu, const Vector3& vertex) {
  const Vector3 from_line = vertex - segment.at(segment.position_of(vertex));
  const Vector3 from_end = vertex - segment.start;
  return {Matrix<1, 1>(from_line.norm() + mu * from_end.norm()),
          (unit_or_zero(from_line) + mu * unit_or_zero(from_end)).transpose()};
}

// Moving an end of the segment moves the foot of the vertex by (1 − t) or t times as much, so with u the unit vector
// from the foot to the vertex, ∂d_3D/∂start = −(1 − t) uᵀ and ∂d_3D/∂end = −t uᵀ.
double backprojection_distance_variance(const BackprojectedEnd& observed, double mu, const Vector3& vertex) {
  const Segment3& segment = observed.segment;
  const double t = segment.position_of(vertex);
  const Vector3 across = unit_or_zero(vertex - segment.at(t));
  if (across.isZero()) {
    // On the line, where every new landmark starts, u may point anywhere: take the mean over its directions.
    const Vector3 along = segment.direction();
    const Matrix3 covariance = covariance_at(observed, t);
    return (covariance.trace() - along.dot(covariance * along)) / 2 +
           square(mu) * along.dot(observed.start_covariance * along);
  }
  const Vector3 by_start = (1 - t) * across + mu * unit_or_zero(vertex - segment.start);
  const Vector3 by_end = t * across;
  return by_start.dot(observed.start_covariance * by_start) + by_end.dot(observed.end_covariance * by_end);
}

Matrix3 backprojection_whitening(const BackprojectedEnd& observed, double mu, const Vector3& vertex) {
  const Vector3 along = observed.segment.direction();
  Matrix3 axes;
  axes.row(0) = along.unitOrthogonal();
  axes.row(1) = along.cross(axes.row(0).transpose());
  axes.row(2) = along;

  // The offset across the line takes its noise from both ends, the offset along it from its own end alone.
  const double t = observed.segment.position_of(vertex);
  const Vector3 start_shares(1 - t, 1 - t, 1), end_shares(t, t, 0);
  const Matrix3 by_start = start_shares.asDiagonal() * axes, by_end = end_shares.asDiagonal() * axes;
  const Matrix3 covariance = by_start * observed.start_covariance * by_start.transpose() +
                             by_end * observed.end_covariance * by_end.transpose();
  Matrix3 whitening = Matrix3(covariance.llt().matrixL()).inverse() * axes;
  whitening.row(2) *= mu;
  return whitening;
}

}  // namespace plumbline
