#include "store/depth_codec.h"

#include <numeric>
#include <utility>

#include "store/planes.h"

namespace plumbline::stored {
namespace {

using Units = std::uint16_t;

// Four to each doubling of the depth.
constexpr int depth_ranges = 68;
using RangeCounts = std::array<std::uint32_t, depth_ranges>;

// A float's exponent and the first two bits of its mantissa, less the exponent's bias.
int range_of(Units units) {
  return static_cast<int>(std::bit_cast<std::uint32_t>(static_cast<float>(units + 1)) >> 21U) - 4 * 127;
}

// On a smooth surface the mean of four pixels, which has less noise than one. Elsewhere the pixel before.
Units mean_before(const Units* pixel, std::ptrdiff_t width) {
  const int left = pixel[-1], above = pixel[-width], before = pixel[-width - 1], after = pixel[-width + 1];
  const int spread = std::max({left, above, before, after}) - std::min({left, above, before, after});
  return spread < left / 8 ? (3 * left + 2 * above + before + 2 * after + 4) / 8 : left;
}

Units predicted_units(const Units* pixel, std::ptrdiff_t index, std::ptrdiff_t width, bool averages) {
  if (index == 0) return 0;
  return averages && index > width && width >= 2 ? mean_before(pixel, width) : pixel[-1];
}

Units folded_error(const Units* pixel, std::ptrdiff_t index, int width, bool averages) {
  return folded<Units>(*pixel - predicted_units(pixel, index, width, averages));
}

std::vector<Units> folded_errors_of(std::span<const Units> units, int width, bool averages) {
  std::vector<Units> errors(units.size());
  const std::ptrdiff_t count = std::ssize(units);
  const std::ptrdiff_t first_mean = averages && width >= 2 ? std::min<std::ptrdiff_t>(width + 1, count) : count;
  errors[0] = folded<Units>(units[0]);
  for (std::ptrdiff_t i = 1; i < first_mean; ++i) errors[i] = folded<Units>(units[i] - units[i - 1]);
  for (std::ptrdiff_t i = first_mean; i < count; ++i)
    errors[i] = folded<Units>(units[i] - mean_before(&units[i], width));
  return errors;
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

// Each step is a loop of its own, which the compiler vectorises, and the errors are then sorted run by run.
std::string sorted_errors_of(std::span<const Units> units, int width) {
  const bool averages = mean_predicts_better(units, width);
  const std::ptrdiff_t count = std::ssize(units);
  const std::vector<Units> errors = folded_errors_of(units, width, averages);
  std::vector<std::uint8_t> ranges(count);
  std::transform(units.begin(), units.end() - 1, ranges.begin() + 1, [](Units before) { return range_of(before); });

  std::vector<std::ptrdiff_t> run_ends;
  RangeCounts counts{}, next{};
  for (std::ptrdiff_t start = 0; start < count; start = run_ends.back()) {
    std::ptrdiff_t end = start + 1;
    while (end < count && ranges[end] == ranges[start]) ++end;
    counts[ranges[start]] += end - start;
    run_ends.push_back(end);
  }
  std::exclusive_scan(counts.begin(), counts.end(), next.begin(), 0U);

  std::string row = to_bytes(averages, counts);
  row.resize(row.size() + units.size_bytes());
  char* const low = &row[row.size() - units.size_bytes()];
  for (std::ptrdiff_t start = 0; const std::ptrdiff_t end : run_ends) {
    const std::span run = std::span(errors).subspan(start, end - start);
    char* const place = low + std::exchange(next[ranges[start]], next[ranges[start]] + run.size());
    std::ranges::transform(run, place, [](Units error) { return static_cast<char>(error); });
    std::ranges::transform(run, place + count, [](Units error) { return static_cast<char>(error >> 8U); });
    start = end;
  }
  return row;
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
    units[i] = predicted_units(&units[i], i, width, averages) + unfolded(error);
  }
  return units;
}

}  // namespace plumbline::stored
