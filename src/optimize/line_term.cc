#include "optimize/line_term.h"

#include <algorithm>
#include <utility>

#include "features/kinds.h"
#include "optimize/line_errors.h"

namespace plumbline {
namespace {

// Where a detector ends a segment varies from view to view by about this share of its length. Pixel noise alone would
// make each partial view of a line an outlier that drags the camera along it.
constexpr double end_slip = 0.1;

// Lines lie on edges, where a depth camera is worse than on the flat surfaces that its noise model describes.
constexpr double edge_depth_error = 0.01;

// The backprojection error only vetoes a match when it is far out: the usual cause is the depth, not the match.
constexpr double backprojection_veto = 9;

// A depth camera also reads an outline on the nearer surface, which curves away, and so too near. All lines err that
// way together and would shrink the map, so their depth counts about as a point's does: as a disparity of `sigma_px`.
double edge_sigma_m(const ErrorModel& model, double depth_m, double sigma_px) {
  const double disparity_px = model.pinhole.fx * model.depth.virtual_baseline_m / depth_m;
  return depth_m * (edge_depth_error + (model.baseline_direction.isZero() ? sigma_px / disparity_px : 0));
}

bool is_in_front(const LineTerm::Vertices& vertices) {
  return vertices[0].z() > min_depth_m && vertices[1].z() > min_depth_m;
}

}  // namespace

LineTerm::LineTerm(const ErrorModel& model, const LineMeasurement& measurement, const Vertices& in_camera)
    : normal_(normal_of(measurement.pixels)), offset_px_(normal_.dot(measurement.pixels.start)) {
  if (!is_in_front(in_camera)) return;
  const Matrix2 ideal_from_raw = model.lens.raw_from_ideal(measurement.pixels.at(0.5)).inverse();
  const double sigma_px = model.errors.line_sigma_px * model.level_scales[measurement.level] *
                          (ideal_from_raw.transpose() * normal_).norm();
  for (int end = 0; end < 2; ++end) {
    const double t = measurement.pixels.position_of(model.pinhole.project(in_camera[end]));
    pixel_weights_[end] = 1 / std::sqrt(line_distance_variance(t, square(sigma_px)));
  }

  if (model.errors.line_backprojection == LineBackprojection::off) return;
  if (measurement.start_depth_m > 0) {
    hold_in_space(model, measurement, in_camera, sigma_px);
  } else {
    hold_along_line(model, measurement, in_camera);
  }
}

// Three noisy planes meet in a point, not in a line, so with the reprojection error alone both ends of a mono line
// slide to that point. The paper's d_P needs depth; this is its part along the line, which needs only the observed
// ends' rays.
void LineTerm::hold_along_line(const ErrorModel& model, const LineMeasurement& measurement, const Vertices& in_camera) {
  const Segment3 line = from_vertices(in_camera);
  if (line.length() < 1e-6) return;
  const auto position_of = [&](const Vector2& pixel) {
    return std::clamp(position_nearest_to(model.pinhole, line, pixel), -1.0, 2.0);
  };
  const double a = position_of(measurement.pixels.start), b = position_of(measurement.pixels.end);
  form_ = LineBackprojection::vector;
  backprojected_ = {line.at(std::min(a, b)), line.at(std::max(a, b))};
  for (Matrix3& whitening : whitening_)
    whitening.row(2) = model.errors.line_mu / (end_slip * line.length()) * line.direction();
}

void LineTerm::hold_in_space(const ErrorModel& model, const LineMeasurement& measurement, const Vertices& in_camera,
                             double sigma_px) {
  form_ = model.errors.line_backprojection;
  backprojected_ = {model.pinhole.backproject(measurement.pixels.start, measurement.start_depth_m),
                    model.pinhole.backproject(measurement.pixels.end, measurement.end_depth_m)};
  // Of the two ways to pair the ends, the one with the smaller squared distances has both segments run the same way.
  if ((backprojected_[1] - backprojected_[0]).dot(in_camera[1] - in_camera[0]) < 0) {
    std::swap(backprojected_[0], backprojected_[1]);
  }

  const Vector3 slip = end_slip * (backprojected_[1] - backprojected_[0]);
  std::array<Matrix3, 2> covariances;
  for (int end = 0; end < 2; ++end) {
    const double sigma_m = line_depth_sigma_m(model, measurement.pixels, backprojected_[end]) +
                           edge_sigma_m(model, backprojected_[end].z(), sigma_px);
    covariances[end] =
        backprojection_covariance(model.pinhole, backprojected_[end], sigma_px, sigma_m) + slip * slip.transpose();
  }
  for (int end = 0; end < 2; ++end) {
    const BackprojectedEnd observed{
        {backprojected_[end], backprojected_[1 - end]}, covariances[end], covariances[1 - end]};
    if (form_ == LineBackprojection::vector) {
      whitening_[end] = backprojection_whitening(observed, model.errors.line_mu, in_camera[end]);
    } else {
      whitening_[end](0, 0) =
          1 / std::sqrt(backprojection_distance_variance(observed, model.errors.line_mu, in_camera[end]));
    }
  }
}

Residual<1> LineTerm::reprojection(const ErrorModel& model, int end, const Vector3& vertex) const {
  return {Matrix<1, 1>(pixel_weights_[end] * (normal_.dot(model.pinhole.project(vertex)) - offset_px_)),
          pixel_weights_[end] * normal_.transpose() * model.pinhole.project_jacobian(vertex)};
}

Residual<3> LineTerm::backprojection(const ErrorModel& model, int end, const Vector3& vertex) const {
  const Matrix3& whitening = whitening_[end];
  if (form_ != LineBackprojection::scalar) return {whitening * (vertex - backprojected_[end]), whitening};
  const Residual<1> distance =
      backprojection_distance({backprojected_[end], backprojected_[1 - end]}, model.errors.line_mu, vertex);
  return {whitening.col(0) * distance.value, whitening.col(0) * distance.jacobian};
}

struct LineTerm::Errors {
  std::array<Residual<1>, 2> in_image;
  std::array<Residual<3>, 2> in_space;

  [[nodiscard]] double image_chi2() const { return in_image[0].value.squaredNorm() + in_image[1].value.squaredNorm(); }
  [[nodiscard]] double space_chi2() const { return in_space[0].value.squaredNorm() + in_space[1].value.squaredNorm(); }
};

LineTerm::Errors LineTerm::errors(const ErrorModel& model, const Vertices& in_camera) const {
  return {{reprojection(model, 0, in_camera[0]), reprojection(model, 1, in_camera[1])},
          {backprojection(model, 0, in_camera[0]), backprojection(model, 1, in_camera[1])}};
}

double LineTerm::backprojection_gate() const { return chi2_gate[form_ == LineBackprojection::scalar ? 2 : 6]; }

bool LineTerm::is_inlier(const ErrorModel& model, const Vertices& in_camera) const {
  if (!is_in_front(in_camera) || pixel_weights_[0] == 0) return false;
  const Errors now = errors(model, in_camera);
  return now.image_chi2() < chi2_gate[2] && now.space_chi2() < backprojection_veto * backprojection_gate();
}

double LineTerm::cost(const ErrorModel& model, const Vertices& in_camera) const {
  if (!is_in_front(in_camera)) return cost_behind_camera;
  const Errors now = errors(model, in_camera);
  return robust_cost(model.errors.loss, now.image_chi2(), chi2_gate[2]).cost +
         robust_cost(model.errors.loss, now.space_chi2(), backprojection_gate()).cost;
}

std::array<VertexModel, 2> LineTerm::linearize(const ErrorModel& model, const Vertices& in_camera) const {
  std::array<VertexModel, 2> result;
  if (!is_in_front(in_camera)) return result;
  const Errors now = errors(model, in_camera);
  const double image_weight = robust_cost(model.errors.loss, now.image_chi2(), chi2_gate[2]).weight;
  const double space_weight = robust_cost(model.errors.loss, now.space_chi2(), backprojection_gate()).weight;
  for (int end = 0; end < 2; ++end) {
    result[end].add(now.in_image[end], image_weight);
    result[end].add(now.in_space[end], space_weight);
  }
  return result;
}

}  // namespace plumbline
