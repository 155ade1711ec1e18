#include <algorithm>
#include <numbers>

#include "base/median.h"
#include "segmentation/borders.h"

namespace plumbline {
namespace {

// In cells. The short arm finds narrow folds, and the long one those that the noise hides from it.
constexpr int short_arm = 2, long_arm = 4;
constexpr float fold_sigmas = 4;

// How much the second difference of w scatters, in units of the model's sigma. The model describes one pixel, but what
// smoothing leaves of that depends on how the sensor's errors are correlated, so it is measured: most of any view is
// smooth.
float second_difference_noise(const CellGrid& grid, const Relief& relief, int offset) {
  constexpr int sampling = 37;
  constexpr float sigmas_per_median = 1.48F;
  constexpr float least = 0.25F, most = 2.45F;  // That of three raw pixels is √6.
  const std::vector<float>& w = relief.smooth;
  std::vector<float> sizes;
  for (int i = grid.first(); i < grid.last(); i += sampling) {
    if (relief.has(i) && relief.has(i - offset) && relief.has(i + offset))
      sizes.push_back(std::abs(w[i - offset] + w[i + offset] - 2 * w[i]) / relief.sigma[i]);
  }
  if (sizes.empty()) return most;
  return std::clamp(sigmas_per_median * upper_median(std::move(sizes)), least, most);
}

// A cell lies in a concave fold if it is farther than the chord between two cells on either side of it, by more than
// the noise, and if the surface turns there by more than the crease angle. The foot of a low step is such a fold too.
// Arms that reach a known border are not tried, since they would only widen it.
void mark_folds(const CellGrid& grid, const Relief& relief, int stride, int arm, float crease_cosine,
                const Borders& known, Borders& borders) {
  const std::vector<float>& w = relief.smooth;
  const int offset = arm * stride, last = grid.last();
  const float limit = fold_sigmas * second_difference_noise(grid, relief, offset);
  const auto point = [&](int cell) -> Vector3f { return grid.ray(cell) / w[cell]; };
  for (int i = grid.first(); i < last; ++i) {
    if (w[i - offset] + w[i + offset] - 2 * w[i] <= limit * relief.sigma[i] || w[i] == 0) continue;
    if (borders[i] != 0 || w[i - offset] == 0 || w[i + offset] == 0) continue;
    bool reaches_known = false;
    for (int k = -arm; k <= arm; ++k) reaches_known = reaches_known || known[i + k * stride] != 0;
    if (reaches_known) continue;
    const Vector3f middle = point(i), in = middle - point(i - offset), out = point(i + offset) - middle;
    if (in.dot(out) < crease_cosine * std::sqrt(in.squaredNorm() * out.squaredNorm())) borders[i] = 1;
  }
}

}  // namespace

Borders find_depth_borders(const CellGrid& grid, const Relief& relief, double crease_deg) {
  Borders borders(grid.size());
  // Only the far side of a jump is marked, which leaves something of a chair's leg.
  const std::vector<float>& w = relief.measured;
  const int width = grid.width(), last = grid.last();
  for (int i = grid.first(); i < last; ++i) {
    const float nearest = std::max(std::max(w[i - 1], w[i + 1]), std::max(w[i - width], w[i + width]));
    borders[i] = static_cast<std::uint8_t>(nearest - w[i] > relief.jump[i]);
  }
  const auto cosine = static_cast<float>(std::cos(crease_deg * std::numbers::pi / 180));
  const auto mark_all_directions = [&](int arm, const Borders& known) {
    for (const int stride : {1, width}) mark_folds(grid, relief, stride, arm, cosine, known, borders);
    for (const int stride : {width - 1, width + 1})
      mark_folds(grid, relief, stride, 3 * arm / 4, cosine, known, borders);
  };
  mark_all_directions(short_arm, Borders(grid.size()));
  mark_all_directions(long_arm, Borders(borders));
  return borders;
}

}  // namespace plumbline
