#include "system/fingerprints.h"

#include <array>
#include <cmath>
#include <string_view>

namespace plumbline {
namespace {

constexpr int fingerprinted_rows = 16;

// Three depths so far apart lie on a plane if the inverse of the middle one is the mean of the others'.
constexpr int flatness_step_px = 4;
constexpr float min_slant_units = 8, max_bend_units = 1.1F;
constexpr int min_slanted_samples = 50;
constexpr double min_flat_share = 0.6;

}  // namespace

std::size_t fingerprint_of(const ImageView& image) {
  constexpr std::array<std::size_t, 8> bytes_by_format{1, 2, 3, 3, 4, 4, 2, 4};
  const std::size_t pixel_bytes = bytes_by_format.at(static_cast<std::size_t>(image.format));
  const std::size_t row_bytes = pixel_bytes * image.width,
                    stride = image.stride_bytes > 0 ? image.stride_bytes : row_bytes;
  std::size_t fingerprint = 0;
  bool is_blank = true;
  for (int i = 0; i < fingerprinted_rows; ++i) {
    const std::size_t y = (2 * i + 1) * image.height / (2 * fingerprinted_rows);
    const std::string_view row(static_cast<const char*>(image.data) + y * stride, row_bytes);
    fingerprint = 31 * fingerprint + std::hash<std::string_view>()(row);
    is_blank = is_blank && row.ends_with(row.substr(0, row_bytes - pixel_bytes));
  }
  return is_blank ? 0 : fingerprint;
}

bool is_without_noise(const DepthReader& depth, double units_per_m) {
  constexpr int step = flatness_step_px;
  int slanted = 0, flat = 0;
  for (int y = step; y + step < depth.height(); y += 3 * step) {
    for (int x = step; x + step < depth.width(); x += 3 * step) {
      for (const auto& [dx, dy] : {std::pair(step, 0), {0, step}}) {
        const float before = depth(x - dx, y - dy), middle = depth(x, y), after = depth(x + dx, y + dy);
        if (before * middle * after == 0 || std::abs(after - before) * units_per_m < min_slant_units) continue;
        ++slanted;
        if (std::abs(2 * before * after / (before + after) - middle) * units_per_m <= max_bend_units) ++flat;
      }
    }
  }
  return slanted >= min_slanted_samples && flat >= min_flat_share * slanted;
}

}  // namespace plumbline
