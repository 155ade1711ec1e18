#include "segmentation/relief.h"

#include <algorithm>

#include "geometry/depth_noise.h"

namespace plumbline {
namespace {

constexpr float jump_noise_sigmas = 3;
constexpr float smoothing_sigmas = 3;

// A cell is averaged with pairs of opposite neighbours, and only with those whose mean lies close to it. That leaves
// every plane where it is, and does not blur across a jump or a hole.
std::vector<float> smooth_along(const CellGrid& grid, const std::vector<float>& w, const std::vector<float>& sigma,
                                int stride) {
  std::vector<float> result(w.size());
  const int last = grid.last();
  for (int i = grid.first(); i < last; ++i) {
    const float near = w[i - stride] + w[i + stride] - 2 * w[i];
    const float limit = 2 * smoothing_sigmas * sigma[i];
    result[i] = w[i] + (std::abs(near) < limit ? near : 0) / 3;
  }
  return result;
}

}  // namespace

Relief measure_relief(const CellGrid& grid, const DepthImage& depth, const DepthOptions& noise, double range_m) {
  const std::vector<float> zeros(grid.size());
  Relief relief{.measured = zeros, .sigma = zeros, .jump = zeros};
  const std::span<const float> depths_m = depth.pixels();
  for (int cell = grid.first(); cell < grid.last(); ++cell) {
    // A cell that straddles a jump belongs to the nearer surface.
    float nearest_m = std::numeric_limits<float>::infinity();
    for (const int pixel : grid.pixels_of(cell))
      nearest_m = std::min(nearest_m, depths_m[pixel] > 0 ? depths_m[pixel] : nearest_m);
    if (nearest_m > range_m) continue;
    const auto sigma_m = static_cast<float>(depth_sigma_m(nearest_m, noise));
    const float jump_m = steepest_slope * grid.cell_rad() * nearest_m + jump_noise_sigmas * sigma_m;
    float sum_m = 0, count = 0;
    for (const int pixel : grid.pixels_of(cell)) {
      if (depths_m[pixel] > 0 && depths_m[pixel] <= nearest_m + jump_m) {
        sum_m += depths_m[pixel];
        ++count;
      }
    }
    const float w = count / sum_m;
    relief.measured[cell] = w;
    relief.sigma[cell] = sigma_m * w * w;
    relief.jump[cell] = jump_m * w * w;
  }
  relief.smooth = smooth_along(grid, smooth_along(grid, relief.measured, relief.sigma, 1), relief.sigma, grid.width());
  return relief;
}

Vector3f plane_at(const CellGrid& grid, const Relief& relief, int cell) {
  constexpr int arm = 2;
  const std::vector<float>& w = relief.smooth;
  // Where the two arms disagree, the flatter one is the likelier to have stayed on the surface.
  const auto slope = [&](int stride) {
    const float before = w[cell] - w[cell - arm * stride], after = w[cell + arm * stride] - w[cell];
    if (std::abs(after - before) < smoothing_sigmas * relief.sigma[cell]) return (before + after) / (2 * arm);
    const float flatter = (std::abs(before) < std::abs(after) ? before : after) / arm;
    return std::abs(flatter) < relief.jump[cell] ? flatter : 0;
  };
  const Vector2f tilt = grid.focal().cwiseProduct(Vector2f(slope(1), slope(grid.width())));
  return {tilt.x(), tilt.y(), w[cell] - tilt.dot(grid.ray(cell).head<2>())};
}

}  // namespace plumbline
