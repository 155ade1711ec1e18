// The vector kernels under patch alignment and the search for edges. They work on integers, so every instruction set
// gives the same bits.
#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace plumbline {

// Samples are interpolated grey levels, times this. The products of two windows then just fit 32 bits.
constexpr int sample_unit = 16;

// Grey pixels without padding, at least 2×2, that belong to someone else.
struct Pixels {
  const std::uint8_t* data;
  int width;
  int height;
};

// Sample (column, row) lies at first + column × across + row × down.
struct Lattice {
  std::array<double, 2> first;
  std::array<double, 2> across;
  std::array<double, 2> down;
  int columns;
};

constexpr std::size_t max_lattice_samples = 256;

// Fills the samples row by row. Their number is a multiple of 16, up to that maximum. Beyond the border, the outermost
// pixels are repeated.
void sample_lattice(const Pixels& pixels, const Lattice& lattice, std::span<std::int16_t> samples);

constexpr int window_px = 8;

// What a window is expected to show, with its differences across two pixels.
struct WindowModel {
  using Window = std::array<std::int16_t, static_cast<std::size_t>(window_px) * window_px>;
  alignas(64) Window value;
  alignas(64) Window dx;
  alignas(64) Window dy;
};

// The sum of a window, and of its products with itself and with each part of a model.
struct WindowSums {
  std::int32_t plain = 0;
  std::int32_t squared = 0;
  std::int32_t with_value = 0;
  std::int32_t with_dx = 0;
  std::int32_t with_dy = 0;

  bool operator==(const WindowSums&) const = default;
};

// From a lattice of window_px + 2 columns and rows. Returns the sums of the model's value, dx and dy.
std::array<WindowSums, 3> make_window_model(std::span<const std::int16_t> samples, WindowModel& model);

// Of the window whose first sample is at (x, y). It has to lie inside the image, with one more row and column.
WindowSums compare_window(const Pixels& pixels, double x, double y, const WindowModel& model);

}  // namespace plumbline
