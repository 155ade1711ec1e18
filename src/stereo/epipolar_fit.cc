#include "stereo/epipolar_fit.h"

#include <Eigen/LU>

namespace plumbline {
namespace {

constexpr std::size_t min_epipolar_matches = 40;
constexpr int epipolar_iterations = 8;
constexpr double first_outlier_scale = 16;  // In deviations. It halves with each iteration.

}  // namespace

// A turn about the baseline adds to every longitude. One about the optical axis adds more, the higher the latitude.
std::optional<EpipolarFit> fit_epipolar_turn(const StereoPair& pair, const std::vector<EpipolarMatch>& matches) {
  if (matches.size() < min_epipolar_matches) return std::nullopt;
  std::vector<Vector3> rows;  // The derivatives of a match's offset, then that offset, in deviations.
  rows.reserve(matches.size());
  for (const auto& [left, right, sigma_px] : matches) {
    rows.emplace_back(Vector3(-pair.focal_px() * std::cos(right.latitude_rad),
                              pair.focal_px() * std::sin(right.latitude_rad) * std::cos(right.longitude_rad),
                              pair.offset_px(left, right)) /
                      sigma_px);
  }
  EpipolarFit fit{Vector2::Zero(), Vector2::Zero()};
  double scale = first_outlier_scale;
  for (int iteration = 0; iteration < epipolar_iterations; ++iteration, scale = std::max(1.0, scale / 2)) {
    Matrix2 hessian = Matrix2::Identity();
    Vector2 gradient = Vector2::Zero();
    for (const Vector3& row : rows) {
      const double error = row.head<2>().dot(fit.turn_rad) + row.z(), weight = 1 / (1 + square(error / scale));
      hessian += weight * row.head<2>() * row.head<2>().transpose();
      gradient += weight * error * row.head<2>();
    }
    const Matrix2 covariance = hessian.inverse();
    fit = {fit.turn_rad - covariance * gradient, covariance.diagonal().cwiseSqrt()};
  }
  return fit;
}

}  // namespace plumbline
