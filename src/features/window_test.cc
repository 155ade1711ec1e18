#include "features/window.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "base/random.h"
#include "base/simd_testing.h"
#include "features/patch.h"

namespace plumbline {
namespace {

GrayImage speckles(int width, int height, Random& random) {
  GrayImage image(width, height);
  for (std::uint8_t& pixel : image.pixels()) pixel = random.index(256);
  return image;
}

double interpolate_exactly(const GrayImage& image, double x, double y) {
  x = std::clamp(x, 0.0, image.width() - 1.001);
  y = std::clamp(y, 0.0, image.height() - 1.001);
  const int left = static_cast<int>(x), top = static_cast<int>(y);
  const auto along_row = [&](int row) { return std::lerp(image(left, row), image(left + 1, row), x - left); };
  return std::lerp(along_row(top), along_row(top + 1), y - top);
}

// Runs a kernel with every instruction set, and returns what all of them gave.
template <class Kernel>
auto agreed_result_of(Kernel kernel) {
  const auto first = kernel();
  for_each_instruction_set([&] { EXPECT_EQ(kernel(), first); });
  return first;
}

// Weights have 7 bits, so at the steepest slope a sample may be off by two grey levels along each axis.
constexpr double max_rounding = 4;

TEST(Window, SamplesALatticeBilinearlyAlsoBeyondTheBorder) {
  Random random(1);
  for (int trial = 0; trial < 50; ++trial) {
    const GrayImage image = speckles(2 + random.index(30), 2 + random.index(30), random);
    const auto pair = [&](double low, double high) {
      return std::array{random.uniform(low, high), random.uniform(low, high)};
    };
    const Lattice lattice{pair(-5, 30), pair(-2, 2), pair(-2, 2), trial % 2 == 0 ? 10 : 16};
    const auto samples = agreed_result_of([&] {
      std::array<std::int16_t, 112> filled{};
      sample_lattice(pixels_of(image), lattice, filled);
      return filled;
    });
    for (int i = 0; i < std::ssize(samples); ++i) {
      const int column = i % lattice.columns, row = i / lattice.columns;
      const auto at = [&](int axis) {
        return lattice.first[axis] + column * lattice.across[axis] + row * lattice.down[axis];
      };
      ASSERT_NEAR(1.0 * samples[i] / sample_unit, interpolate_exactly(image, at(0), at(1)), max_rounding) << trial;
    }
  }
}

WindowSums sums_by_hand(const WindowModel::Window& window, const WindowModel& model) {
  const auto with = [&](const WindowModel::Window& other) {
    return std::inner_product(window.begin(), window.end(), other.begin(), 0);
  };
  return {std::accumulate(window.begin(), window.end(), 0), with(window), with(model.value), with(model.dx),
          with(model.dy)};
}

TEST(Window, SumsAreExactOnWholePixelsAndInterpolatedBetweenThem) {
  Random random(2);
  for (int trial = 0; trial < 50; ++trial) {
    // The first image is the brightest possible, for the largest sums.
    GrayImage image = speckles(20, 14, random);
    if (trial == 0) std::ranges::fill(image.pixels(), 255);
    std::array<std::int16_t, 112> samples{};
    sample_lattice(pixels_of(image), {{2, 1}, {1, 0}, {0, 1}, window_px + 2}, samples);
    WindowModel model;
    const auto [of_value, of_dx, of_dy] = agreed_result_of([&] { return make_window_model(samples, model); });
    EXPECT_EQ(model.value[window_px + 2], sample_unit * image(5, 3));
    EXPECT_EQ(model.dx[window_px + 2], sample_unit * (image(6, 3) - image(4, 3)));
    EXPECT_EQ(model.dy[window_px + 2], sample_unit * (image(5, 4) - image(5, 2)));
    EXPECT_EQ(of_value, sums_by_hand(model.value, model));
    EXPECT_EQ(of_dx, sums_by_hand(model.dx, model));
    EXPECT_EQ(of_dy, sums_by_hand(model.dy, model));
    EXPECT_EQ(agreed_result_of([&] { return compare_window(pixels_of(image), 3, 2, model); }), of_value);

    const double x = random.uniform(0, 11.9), y = random.uniform(0, 5.9);
    WindowModel::Window exact{};
    for (int i = 0; i < window_px * window_px; ++i) {
      const int column = i % window_px, row = i / window_px;
      exact[i] = static_cast<std::int16_t>(std::lround(sample_unit * interpolate_exactly(image, x + column, y + row)));
    }
    const WindowSums found = agreed_result_of([&] { return compare_window(pixels_of(image), x, y, model); });
    const WindowSums expected = sums_by_hand(exact, model);
    EXPECT_NEAR(found.plain, expected.plain, 0.003 * expected.plain);
    EXPECT_NEAR(found.squared, expected.squared, 0.006 * expected.squared);
    EXPECT_NEAR(found.with_dx, expected.with_dx, 0.006 * expected.squared);
  }
}

}  // namespace
}  // namespace plumbline
