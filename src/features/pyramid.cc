#include "features/pyramid.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>
#include <utility>

#include "base/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "features/pyramid.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace plumbline::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;

// One output sample as a mix of three adjacent input samples, in 256ths.
struct Taps {
  int centre;
  std::array<std::uint16_t, 3> weights;
};

// The only three weights whose mean is the sample's position and whose variance is the given one. Unlike bilinear
// weights they blur every sample equally, wherever it falls. A variance of 1/4 gives the quadratic B-spline.
Taps taps_for(int index, double scale, double variance) {
  const double position = (index + 0.5) * scale - 0.5;
  const int centre = static_cast<int>(std::floor(position + 0.5));
  const double offset = position - centre;
  const auto before = static_cast<std::uint16_t>(std::floor(128 * (variance + offset * offset - offset) + 0.5));
  const auto after = static_cast<std::uint16_t>(std::floor(128 * (variance + offset * offset + offset) + 0.5));
  return {centre, {before, static_cast<std::uint16_t>(256 - before - after), after}};
}

// The taps of a row's columns. At scales up to 2 the centres of eight lie within 16 bytes, which one shuffle reaches.
struct Columns {
  static constexpr int block = 8;

  Columns(int width, double scale, double variance) {
    for (int x = 0; x < width; ++x) {
      const Taps taps = taps_for(x, scale, variance);
      if (x % block == 0) starts.push_back(taps.centre);
      shuffles.push_back(0x8000 + taps.centre - starts.back());
      for (int tap = 0; tap < 3; ++tap) weights[tap].push_back(taps.weights[tap]);
    }
  }

  std::vector<int> starts;              // Of each block.
  std::vector<std::uint16_t> shuffles;  // The centre's offset from there, then a byte that selects zero.
  std::array<std::vector<std::uint16_t>, 3> weights;
};

void mix_rows(const GrayImage& image, const Taps& taps, std::uint8_t* out) {
  const std::uint8_t* above = image.row(std::max(taps.centre - 1, 0));
  const std::uint8_t* middle = image.row(taps.centre);
  const std::uint8_t* below = image.row(std::min(taps.centre + 1, image.height() - 1));
  const auto [w0, w1, w2] = taps.weights;
  const int width = image.width();
  int x = 0;
#if HWY_TARGET != HWY_SCALAR
  const hn::ScalableTag<std::uint8_t> d8;
  const hn::ScalableTag<std::uint16_t> d16;
  const auto low = hn::Set(d16, 0x00ff), half = hn::Set(d16, 128);
  const auto wa = hn::Set(d16, w0), wb = hn::Set(d16, w1), wc = hn::Set(d16, w2);
  for (const int lanes = hn::Lanes(d8); x < width && width >= lanes; x += lanes) {
    x = std::min(x, width - lanes);
    const auto a = hn::BitCast(d16, hn::LoadU(d8, above + x));
    const auto b = hn::BitCast(d16, hn::LoadU(d8, middle + x));
    const auto c = hn::BitCast(d16, hn::LoadU(d8, below + x));
    const auto even = (a & low) * wa + (b & low) * wb + (c & low) * wc + half;
    const auto odd = hn::ShiftRight<8>(a) * wa + hn::ShiftRight<8>(b) * wb + hn::ShiftRight<8>(c) * wc + half;
    hn::StoreU(hn::BitCast(d8, hn::ShiftRight<8>(even) | hn::AndNot(low, odd)), d8, out + x);
  }
#endif
  for (; x < width; ++x) out[x] = (w0 * above[x] + w1 * middle[x] + w2 * below[x] + 128) / 256U;
}

// `padded` starts one pixel left of the row, and can be read 16 bytes beyond it.
void mix_columns(const std::uint8_t* padded, const Columns& columns, int width, std::uint8_t* out) {
  const int* starts = columns.starts.data();
  const std::uint16_t* shuffles = columns.shuffles.data();
  const std::array weights{columns.weights[0].data(), columns.weights[1].data(), columns.weights[2].data()};
  int x = 0;
#if HWY_TARGET != HWY_SCALAR
  constexpr int lanes = HWY_MAX_BYTES >= 32 ? 2 * Columns::block : Columns::block;
  const hn::FixedTag<std::uint16_t, lanes> d16;
  const hn::Repartition<std::uint8_t, decltype(d16)> d8;
  const hn::RebindToSigned<decltype(d16)> signed16;
  const hn::Rebind<std::uint8_t, decltype(d16)> narrow;
  const hn::Full128<std::uint8_t> half;
  for (const int end = width - width % Columns::block; x < end && end >= lanes; x += lanes) {
    x = std::min(x, end - lanes);
    const auto shuffle = hn::BitCast(d8, hn::LoadU(d16, shuffles + x));
    const int* start = starts + x / Columns::block;
    auto sum = hn::Set(d16, 128);
    HWY_UNROLL(3)
    for (int tap = 0; tap < 3; ++tap) {
#if HWY_MAX_BYTES >= 32
      const auto bytes =
          hn::Combine(d8, hn::LoadU(half, padded + start[1] + tap), hn::LoadU(half, padded + start[0] + tap));
#else
      const auto bytes = hn::LoadU(half, padded + start[0] + tap);
#endif
      sum += hn::BitCast(d16, hn::TableLookupBytesOr0(bytes, shuffle)) * hn::LoadU(d16, weights[tap] + x);
    }
    hn::StoreU(hn::DemoteTo(narrow, hn::BitCast(signed16, hn::ShiftRight<8>(sum))), narrow, out + x);
  }
#endif
  for (; x < width; ++x) {
    const std::uint8_t* pixel = padded + starts[x / Columns::block] + shuffles[x] % 256;
    out[x] = (weights[0][x] * pixel[0] + weights[1][x] * pixel[1] + weights[2][x] * pixel[2] + 128) / 256U;
  }
}

// Shrinks by a scale from 1 to 2, and blurs by a variance from 1/4 to 1/2, in square pixels of the input.
GrayImage resample(const GrayImage& image, double scale, double variance) {
  GrayImage result(static_cast<int>(image.width() / scale), static_cast<int>(image.height() / scale));
  const Columns columns(result.width(), scale, variance);
  std::vector<std::uint8_t> padded(image.width() + 2 + 16);
  for (int y = 0; y < result.height(); ++y) {
    mix_rows(image, taps_for(y, scale, variance), padded.data() + 1);
    padded[0] = padded[1];
    padded[image.width() + 1] = padded[image.width()];
    mix_columns(padded.data(), columns, result.width(), result.row(y));
  }
  return result;
}

// By the weights 1, 3, 3, 1 both ways.
GrayImage halve(const GrayImage& image) {
  GrayImage result(image.width() / 2, image.height() / 2);
  const int width = result.width();
  // The sums down the even and the odd columns, each with one more for the border.
  std::vector<std::uint16_t> evens(width + 1), odds(width + 1);
  for (int y = 0; y < result.height(); ++y) {
    const std::array rows{image.row(std::max(2 * y - 1, 0)), image.row(2 * y), image.row(2 * y + 1),
                          image.row(std::min(2 * y + 2, image.height() - 1))};
    std::uint8_t* const out = result.row(y);
    int x = 0;
#if HWY_TARGET != HWY_SCALAR
    const hn::ScalableTag<std::uint16_t> d;
    const hn::Repartition<std::uint8_t, decltype(d)> bytes;
    const hn::Rebind<std::uint8_t, decltype(d)> narrow;
    const int lanes = hn::Lanes(d);
    const auto low = hn::Set(d, 0x00ff), three = hn::Set(d, 3);
    for (; x < width && width >= lanes; x += lanes) {
      x = std::min(x, width - lanes);
      const auto row = [&](int i) HWY_ATTR { return hn::BitCast(d, hn::LoadU(bytes, rows[i] + 2 * x)); };
      const auto high = [&](int i) HWY_ATTR { return hn::ShiftRight<8>(row(i)); };
      hn::StoreU((row(0) & low) + (row(3) & low) + three * ((row(1) & low) + (row(2) & low)), d, &evens[x]);
      hn::StoreU(high(0) + high(3) + three * (high(1) + high(2)), d, &odds[x + 1]);
    }
#endif
    const auto column = [&](int at) { return rows[0][at] + rows[3][at] + 3 * (rows[1][at] + rows[2][at]); };
    for (; x < width; ++x) std::tie(evens[x], odds[x + 1]) = std::pair(column(2 * x), column(2 * x + 1));
    odds[0] = evens[0];
    evens[width] = odds[width];
    x = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; x < width && width >= lanes; x += lanes) {
      x = std::min(x, width - lanes);
      const auto sum = hn::LoadU(d, &odds[x]) + hn::LoadU(d, &evens[x + 1]) + hn::Set(d, 32) +
                       three * (hn::LoadU(d, &evens[x]) + hn::LoadU(d, &odds[x + 1]));
      const auto mean = hn::BitCast(hn::RebindToSigned<decltype(d)>(), hn::ShiftRight<6>(sum));
      hn::StoreU(hn::DemoteTo(narrow, mean), narrow, out + x);
    }
#endif
    for (; x < width; ++x) out[x] = (odds[x] + evens[x + 1] + 3 * (evens[x] + odds[x + 1]) + 32) / 64U;
  }
  return result;
}

}  // namespace
}  // namespace plumbline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline {
namespace {

HWY_EXPORT(resample);
HWY_EXPORT(halve);

constexpr int min_side_px = 40;

// Adding a variance v at each step makes the blur settle at v / (scale² - 1) square pixels of each level. Larger
// steps than this one need more than the B-spline's 1/4 to keep it above the 0.5² that holds aliasing down.
constexpr double max_single_pass_scale = 1.42;

GrayImage shrink(const GrayImage& image, double scale) {
  if (scale == 2) return HWY_DYNAMIC_DISPATCH(halve)(image);
  if (scale <= max_single_pass_scale) return HWY_DYNAMIC_DISPATCH(resample)(image, scale, 0.25);
  return HWY_DYNAMIC_DISPATCH(resample)(HWY_DYNAMIC_DISPATCH(resample)(image, 1, 0.5), scale, 0.25);
}

}  // namespace

Pyramid::Pyramid(GrayImage image, int levels, double scale_factor) : scales_{1} {
  images_.push_back(std::move(image));
  while (std::ssize(images_) < levels &&
         std::min(images_.back().width(), images_.back().height()) / scale_factor >= min_side_px) {
    images_.push_back(shrink(images_.back(), scale_factor));
    scales_.push_back(scales_.back() * scale_factor);
  }
}

}  // namespace plumbline
#endif
