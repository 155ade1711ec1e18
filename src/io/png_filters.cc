// Each pixel depends on its left neighbour, so one row cannot be vectorised. Four rows can, if each runs one pixel
// behind the row above: what a row needs from above is then what that row produced one and two steps earlier.
#include "io/png_filters.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <utility>

namespace plumbline {
namespace {

constexpr int band_rows = 4;

// One pixel of each row, in four bytes of which up to three count. Every 64-bit processor has vectors of this size.
using Bytes = std::uint8_t __attribute__((vector_size(16)));
using Pixels = std::uint32_t __attribute__((vector_size(16)));

Bytes min(Bytes a, Bytes b) { return a < b ? a : b; }
Bytes max(Bytes a, Bytes b) { return a < b ? b : a; }
Bytes distance(Bytes a, Bytes b) { return max(a, b) - min(a, b); }

// Whichever neighbour lies nearest to left + above - corner. The corner can win only if it lies between the other two,
// and then all three distances fit in a byte.
Bytes predict_paeth(Bytes left, Bytes above, Bytes corner) {
  const Bytes from_left = distance(above, corner);
  const Bytes from_above = distance(left, corner);
  const Bytes from_corner = distance(from_left, from_above) | Bytes((corner <= left) == (corner <= above));
  const Bytes nearer = from_left <= from_above ? left : above;
  return min(from_left, from_above) <= from_corner ? nearer : corner;
}

struct Band {
  std::array<const std::uint8_t*, band_rows> in;
  std::array<std::uint8_t*, band_rows> out;
  const std::uint8_t* row_above;
  Pixels filters;
};

template <int PixelBytes>
void undo_band(const Band band, int width) {  // NOLINT(performance-unnecessary-value-param): no store can alias a copy.
  const auto rows_with = [&](PngFilter filter) { return Bytes(band.filters == static_cast<std::uint32_t>(filter)); };
  const Bytes is_sub = rows_with(PngFilter::sub);
  const Bytes is_up = rows_with(PngFilter::up);
  const Bytes is_average = rows_with(PngFilter::average);
  const Bytes is_paeth = rows_with(PngFilter::paeth);
  const bool any_costly =
      std::bit_cast<std::array<std::uint64_t, 2>>(is_average | is_paeth) != std::array<std::uint64_t, 2>{};
  Bytes left{};
  Bytes corner{};

  // Away from the ends of the rows, whole words are moved and the next step overwrites the excess.
  const auto step = [&]<bool NearEnd>(int x) {
    constexpr std::size_t size = NearEnd ? PixelBytes : sizeof(std::uint32_t);
    const auto inside = [&](int column) { return !NearEnd || (column >= 0 && column < width); };
    const auto load = [&](const std::uint8_t* row, int column) {
      std::uint32_t pixel = 0;
      if (inside(column)) std::memcpy(&pixel, row + column * PixelBytes, size);
      return pixel;
    };
    const Pixels differences = {load(band.in[0], x), load(band.in[1], x - 1), load(band.in[2], x - 2),
                                load(band.in[3], x - 3)};
    const auto above =
        Bytes(__builtin_shufflevector(Pixels(left), Pixels{}, 4, 0, 1, 2) | Pixels{load(band.row_above, x)});
    Bytes predicted = (left & is_sub) | (above & is_up);
    if (any_costly) {
      const Bytes average = (left & above) + ((left ^ above) >> 1);
      predicted |= (average & is_average) | (predict_paeth(left, above, corner) & is_paeth);
    }
    left = Bytes(differences) + predicted;
    corner = above;
    for (int row = 0; row < band_rows; ++row) {
      const std::uint32_t pixel = Pixels(left)[row];
      if (inside(x - row)) std::memcpy(band.out[row] + (x - row) * PixelBytes, &pixel, size);
    }
  };
  int x = 0;
  for (; x < band_rows; ++x) step.template operator()<true>(x);
  for (; x + 4 < width; ++x) step.template operator()<false>(x);
  for (; x < width + band_rows; ++x) step.template operator()<true>(x);
}

// Moves every byte up by so many places, or down if that is negative, and fills with zeros.
template <int Places>
Bytes shifted(Bytes bytes) {
  return [&]<int... Place>(std::integer_sequence<int, Place...>) {
    return __builtin_shufflevector(bytes, Bytes{},
                                   (Place - Places >= 0 && Place - Places < 16 ? Place - Places : 16)...);
  }(std::make_integer_sequence<int, 16>());
}

// Adds to each byte those of the same channel before it.
template <int Reach, int Size>
Bytes running_sums(Bytes bytes) {
  if constexpr (Reach < Size) return running_sums<2 * Reach, Size>(bytes + shifted<Reach>(bytes));
  return bytes;
}

// OpenCV, which writes most recordings, predicts every row from the left alone. Such a row is a running sum, and
// needs no band. The pixels may overwrite their differences, if they begin no later.
template <int PixelBytes>
void undo_sub_row(const std::uint8_t* in, std::uint8_t* out, std::size_t size) {
  constexpr int step = PixelBytes == 3 ? 12 : 16;
  Bytes before{};  // The last pixel so far, repeated.
  std::size_t at = 0;
  for (; at + sizeof(Bytes) <= size; at += step) {
    Bytes differences;
    std::memcpy(&differences, in + at, sizeof(Bytes));
    const Bytes sums = running_sums<PixelBytes, step>(differences), pixels = before + sums;
    std::memcpy(out + at, &pixels, step);
    before += running_sums<PixelBytes, step>(shifted<PixelBytes - 16>(shifted<16 - step>(sums)));
  }
  for (; at < size; ++at) out[at] = in[at] + (at < PixelBytes ? 0 : out[at - PixelBytes]);
}

}  // namespace

bool undo_png_filters(DecodedImage& image) {
  const std::size_t size = image.row_bytes() - 1;
  const auto undo = image.format == PixelFormat::rgb8     ? undo_band<3>
                    : image.format == PixelFormat::gray16 ? undo_band<2>
                                                          : undo_band<1>;
  const auto undo_sub = image.format == PixelFormat::rgb8     ? undo_sub_row<3>
                        : image.format == PixelFormat::gray16 ? undo_sub_row<2>
                                                              : undo_sub_row<1>;
  int top = 0;
  for (; top < image.height && static_cast<PngFilter>(image.bytes[top * (size + 1)]) == PngFilter::sub; ++top)
    undo_sub(&image.bytes[top * (size + 1) + 1], &image.bytes[top * size], size);

  const std::vector<std::uint8_t> zeros(size + 1);
  std::vector<std::uint8_t> discarded(size);  // For the rows that fill up the last band.
  std::vector<std::uint8_t> rows;             // A copy of the band, which its pixels overwrite.
  for (; top < image.height; top += band_rows) {
    const std::uint8_t* const first = &image.bytes[top * (size + 1)];
    rows.assign(first, first + std::min(band_rows, image.height - top) * (size + 1));
    Band band{.row_above = top == 0 ? zeros.data() : &image.bytes[(top - 1) * size]};
    for (int row = 0; row < band_rows; ++row) {
      const int y = top + row;
      const std::uint8_t* const in = y < image.height ? &rows[row * (size + 1)] : zeros.data();
      if (static_cast<PngFilter>(in[0]) > PngFilter::paeth) return false;
      band.filters[row] = in[0];
      band.in[row] = in + 1;
      band.out[row] = y < image.height ? &image.bytes[y * size] : discarded.data();
    }
    undo(band, image.width);
  }
  image.bytes.resize(size * image.height);
  return true;
}

}  // namespace plumbline
