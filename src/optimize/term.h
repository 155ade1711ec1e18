// What the error terms have in common.
//
// Each term is a function of one or two 3D points in the camera's frame: a point, or the ends of a segment. The paper
// takes the errors of the two ends as independent, so the solvers need to know of only one thing, the *vertex*.
#pragma once

#include <array>
#include <cmath>

#include "geometry/camera.h"
#include "plumbline/options.h"

namespace plumbline {

// The camera, and the noise of what it measures.
struct ErrorModel {
  ErrorModel(const Camera& camera, const Options& options)
      : lens(camera), pinhole(camera), errors(options.errors), depth(options.depth) {
    for (std::size_t level = 0; level < level_scales.size(); ++level) {
      level_scales[level] = std::pow(options.keypoints.scale_factor, level);
    }
  }

  // The width that a pixel of a pyramid level covers at a point.
  [[nodiscard]] double pixel_size_m(int level, const Vector3& in_camera) const {
    return level_scales[level] * lens.pixel_size_m(in_camera);
  }

  Lens lens;
  Pinhole pinhole;
  ErrorOptions errors;
  DepthOptions depth;
  Vector3 baseline_direction = Vector3::Zero();  // Where depth is triangulated: the way to the second camera.
  bool is_mono = false;                          // Nothing measures depth.
  std::array<double, 16> level_scales{};         // The size of a pixel on each pyramid level.
};

// Nothing nearer to the image plane than this is projected.
constexpr double min_depth_m = 0.02;

// The 95 % quantiles of χ², by degrees of freedom.
constexpr std::array<double, 7> chi2_gate{0, 3.841, 5.991, 7.815, 9.488, 11.070, 12.592};

// Whitened, so that its squared norm is a χ² value, with its derivative by the vertex.
template <int Rows>
struct Residual {
  Matrix<Rows, 1> value;
  Matrix<Rows, 3> jacobian;
};

struct RobustCost {
  double cost;    // ρ(χ²)
  double weight;  // ρ'(χ²)
};

// Both losses are quadratic near zero and bend at the gate.
inline RobustCost robust_cost(Loss loss, double chi2, double gate) {
  if (loss == Loss::cauchy) return {gate * std::log1p(chi2 / gate), 1 / (1 + chi2 / gate)};
  if (chi2 <= gate) return {chi2, 1};
  const double ratio = std::sqrt(gate / chi2);
  return {2 * ratio * chi2 - gate, ratio};
}

// The Gauss-Newton model of a cost around a vertex: cost + 2 gradientᵀ δ + δᵀ hessian δ.
struct VertexModel {
  Matrix3 hessian = Matrix3::Zero();
  Vector3 gradient = Vector3::Zero();

  template <int Rows>
  void add(const Residual<Rows>& residual, double weight) {
    const Matrix<3, Rows> weighted = weight * residual.jacobian.transpose();
    hessian.noalias() += weighted * residual.jacobian;
    gradient.noalias() += weighted * residual.value;
  }
};

// The same around a pose, for a twist δ applied on the left of camera_from_world.
struct PoseModel {
  Matrix6 hessian = Matrix6::Zero();
  Vector6 gradient = Vector6::Zero();

  // The chain rule through ∂vertex/∂δ = [−hat(vertex), I].
  void add(const VertexModel& model, const Vector3& vertex) {
    Matrix3 mixed;
    for (int i = 0; i < 3; ++i) mixed.col(i) = vertex.cross(model.hessian.col(i));
    for (int i = 0; i < 3; ++i) hessian.block<3, 1>(0, i) += vertex.cross(mixed.row(i).transpose());
    hessian.topRightCorner<3, 3>() += mixed;
    hessian.bottomLeftCorner<3, 3>() += mixed.transpose();
    hessian.bottomRightCorner<3, 3>() += model.hessian;
    gradient.head<3>() += vertex.cross(model.gradient);
    gradient.tail<3>() += model.gradient;
  }
};

// What a term costs when a vertex is behind the camera: more than any step could gain by pushing it there.
constexpr double cost_behind_camera = 1e3;

}  // namespace plumbline
