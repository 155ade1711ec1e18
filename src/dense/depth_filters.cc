// The loops have no branches, so that the compiler vectorises them.
#include "dense/depth_filters.h"

#include <cmath>

#include "dense/block_kernels.h"
#include "geometry/depth_noise.h"

namespace plumbline {
namespace {

constexpr float edge_sigmas = 2;

// The second difference of three cells has √6 times the noise of one.
constexpr float in_line_sigmas = 7;

// `filter` takes a cell's depth, its noise, and a function that gives the depth at an offset from it, in steps of
// `Reach` cells. Cells too near the border for that stay as they are.
template <int Reach = 1, class Filter>
DepthImage filter_cells(const DepthImage& depths_m, const DepthOptions& noise, const Filter& filter) {
  const auto base_m = static_cast<float>(noise.noise_base_m), origin_m = static_cast<float>(noise.noise_origin_m);
  const auto growth_per_m = static_cast<float>(noise.noise_growth_per_m);
  const int width = depths_m.width();
  DepthImage filtered = depths_m;
  for (int y = Reach; y + Reach < depths_m.height(); ++y) {
    const float* row = depths_m.row(y);
    float* out = filtered.row(y);
    for (int x = Reach; x + Reach < width; ++x) {
      out[x] = filter(row[x], base_m + growth_per_m * square(row[x] - origin_m),
                      [=](int right, int down) { return row[x + Reach * (right + down * width)]; });
    }
  }
  return filtered;
}

int one_if(bool condition) { return static_cast<int>(condition); }

// Clears all bits unless `keep` is one.
float kept_if(int keep, float value) { return std::bit_cast<float>(std::bit_cast<int>(value) & -keep); }

template <int Reach>
DepthImage average_pairs_in_line(const DepthImage& depths_m, const DepthOptions& noise, float noise_left) {
  return filter_cells<Reach>(
      depths_m, noise, [sigmas = in_line_sigmas * noise_left](float z, float sigma_m, const auto& at) {
        float excess_m = 0;
        int count = 1;
        const auto add_pair = [&](float a, float b) {
          const float bend_m = a + b - 2 * z;
          const int is_in_line = one_if(a > 0) & one_if(b > 0) & one_if(std::abs(bend_m) < sigmas * sigma_m);
          excess_m += kept_if(is_in_line, bend_m);
          count += 2 * is_in_line;
        };
        add_pair(at(-1, 0), at(1, 0));
        add_pair(at(0, -1), at(0, 1));
        add_pair(at(-1, -1), at(1, 1));
        add_pair(at(1, -1), at(-1, 1));
        return kept_if(one_if(z > 0), z + excess_m / static_cast<float>(count));
      });
}

}  // namespace

DepthImage DepthFilters::without_cells_behind_edges(const DepthImage& depths_m) const {
  const auto slope = static_cast<float>(steepest_slope / cells_per_radian);
  return filter_cells(depths_m, noise, [slope](float z, float sigma_m, const auto& at) {
    const float nearest_m = z - slope * z - edge_sigmas * sigma_m;
    const auto hides = [&](float other) { return one_if(other > 0) & one_if(other < nearest_m); };
    return kept_if(1 - (hides(at(-1, 0)) | hides(at(1, 0)) | hides(at(0, -1)) | hides(at(0, 1))), z);
  });
}

// The first pass leaves a third of the noise.
DepthImage DepthFilters::smoothed(const DepthImage& depths_m) const {
  return average_pairs_in_line<2>(average_pairs_in_line<1>(depths_m, noise, 1), noise, 1.0F / 3);
}

// The slope along an axis is the lesser of those to either side, which is not misled by an edge or a hole on one.
DepthImage DepthFilters::with_stretches(const DepthImage& depths_m) const {
  const auto cells = static_cast<float>(cells_per_radian);
  return filter_cells(depths_m, noise, [cells](float z, float, const auto& at) {
    const auto lesser = [](float a, float b) { return a < b ? a : b; };
    const auto rise_m = [&](float a, float b) {
      return kept_if(one_if(a + b > 0), lesser(std::abs(a - z), std::abs(b - z)));
    };
    const float slope =
        cells * std::sqrt(square(rise_m(at(-1, 0), at(1, 0))) + square(rise_m(at(0, -1), at(0, 1)))) / (z + 1e-6F);
    const int steps =
        static_cast<int>(lesser(slope * (Stretch::steps / Stretch::free_slope), Stretch::steps + Stretch::mask));
    const int code = std::max(steps - Stretch::steps, 0);
    return kept_if(one_if(z > 0), std::bit_cast<float>((std::bit_cast<int>(z) & ~Stretch::mask) | code));
  });
}

}  // namespace plumbline
