#include "store/depth_codec.h"

#include <numeric>

namespace plumbline::stored {
namespace {

using Units = std::uint16_t;

// Four to each doubling of the depth.
constexpr int depth_ranges = 68;
using RangeCounts = std::array<std::uint32_t, depth_ranges>;

int range_of(Units units) {
  return static_cast<int>(std::bit_cast<std::uint32_t>(static_cast<float>(units + 1)) >> 21U) - 4 * 127;
}

// The pixel before, or on a smooth surface the mean of four, which has less noise.
Units predicted_units(const Units* pixel, std::ptrdiff_t index, std::ptrdiff_t width, bool averages) {
  if (index == 0) return 0;
  const int left = pixel[-1];
  if (!averages || index <= width || width < 2) return left;
  const int above = pixel[-width], before = pixel[-width - 1], after = pixel[-width + 1];
  const int spread = std::max({left, above, before, after}) - std::min({left, above, before, after});
  return spread < left / 8 ? (3 * left + 2 * above + before + 2 * after + 4) / 8 : left;
}

// With its sign in the lowest bit.
Units folded_error(const Units* pixel, std::ptrdiff_t index, int width, bool averages) {
  const auto error = static_cast<Units>(*pixel - predicted_units(pixel, index, width, averages));
  return (error << 1U) ^ (0U - (error >> 15U));
}

// A sensor that gives few distinct depths repeats them, and is better off without the mean.
bool mean_predicts_better(std::span<const Units> units, int width) {
  constexpr std::ptrdiff_t step = 37;
  int bits_saved = 0;
  for (std::ptrdiff_t i = 0; i < std::ssize(units); i += step) {
    bits_saved += static_cast<int>(std::bit_width(folded_error(&units[i], i, width, false))) -
                  static_cast<int>(std::bit_width(folded_error(&units[i], i, width, true)));
  }
  return bits_saved > 0;
}

}  // namespace

std::string sorted_errors_of(std::span<const Units> units, int width) {
  const bool averages = mean_predicts_better(units, width);
  RangeCounts counts{1}, next{};
  for (const Units before : units.first(units.size() - 1)) ++counts[range_of(before)];
  std::exclusive_scan(counts.begin(), counts.end(), next.begin(), 0U);
  std::string planes(units.size_bytes(), '\0');
  for (std::ptrdiff_t i = 0; i < std::ssize(units); ++i) {
    const Units error = folded_error(&units[i], i, width, averages);
    const std::size_t place = next[range_of(i == 0 ? 0 : units[i - 1])]++;
    planes[place] = static_cast<char>(error);
    planes[units.size() + place] = static_cast<char>(error >> 8U);
  }
  return to_bytes(averages, counts) + planes;
}

std::vector<Units> from_sorted_errors(Reader& row, int width, int height) {
  bool averages = false;
  RangeCounts counts{}, next{};
  row(averages, counts);
  std::exclusive_scan(counts.begin(), counts.end(), next.begin(), 0U);
  const std::size_t count = static_cast<std::size_t>(width) * height;
  const std::string_view planes = row.take(count * sizeof(Units));
  std::vector<Units> units(count);
  for (std::ptrdiff_t i = 0; i < std::ssize(units); ++i) {
    const std::size_t place = next[range_of(i == 0 ? 0 : units[i - 1])]++;
    if (place >= count) damaged("a depth image is shorter than it says");
    const unsigned error = static_cast<std::uint8_t>(planes[place]) | static_cast<std::uint8_t>(planes[count + place])
                                                                          << 8U;
    units[i] = predicted_units(&units[i], i, width, averages) + ((error >> 1U) ^ (0U - (error & 1U)));
  }
  return units;
}

}  // namespace plumbline::stored
