#include "features/window.h"

#include <algorithm>
#include <cstring>

#include "base/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "features/window.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace plumbline::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;

// Positions have 16 bits after the point, of which the first 7 weigh the neighbours.
constexpr int position_bits = 16, weight_bits = 7, whole_weight = 1 << weight_bits;
constexpr int mixed_bits = 2 * weight_bits - 4;
static_assert(sample_unit << mixed_bits == whole_weight * whole_weight);

std::int32_t to_fixed(double position) { return static_cast<std::int32_t>(position * (1 << position_bits)); }

void sample_all(const Pixels& pixels, const Lattice& lattice, std::int16_t* samples, int count) {
  constexpr int rounding = 1 << (position_bits - weight_bits - 1);
  const std::int32_t first_x = to_fixed(lattice.first[0]) + rounding, first_y = to_fixed(lattice.first[1]) + rounding;
  const std::int32_t across_x = to_fixed(lattice.across[0]), across_y = to_fixed(lattice.across[1]);
  const std::int32_t down_x = to_fixed(lattice.down[0]), down_y = to_fixed(lattice.down[1]);
  const std::int32_t last_x = ((pixels.width - 1) << position_bits) - 1;
  const std::int32_t last_y = ((pixels.height - 1) << position_bits) - 1;
#if HWY_TARGET == HWY_SCALAR
  for (int i = 0; i < count; ++i) {
    const int row = i / lattice.columns, column = i % lattice.columns;
    const int x = std::clamp(first_x + column * across_x + row * down_x, 0, last_x);
    const int y = std::clamp(first_y + column * across_y + row * down_y, 0, last_y);
    const int right = (x >> (position_bits - weight_bits)) % whole_weight;
    const int below = (y >> (position_bits - weight_bits)) % whole_weight;
    const std::uint8_t* const corner = pixels.data + (y >> position_bits) * pixels.width + (x >> position_bits);
    const int top = (whole_weight - right) * corner[0] + right * corner[1];
    const int bottom = (whole_weight - right) * corner[pixels.width] + right * corner[pixels.width + 1];
    samples[i] = static_cast<std::int16_t>(((whole_weight - below) * top + below * bottom) >> mixed_bits);
  }
#else
  const hn::CappedTag<std::int32_t, 16> d;
  const hn::Rebind<std::int16_t, decltype(d)> narrow;
  const hn::Repartition<std::uint16_t, decltype(d)> halves;
  const auto all = [&](std::int32_t value) HWY_ATTR { return hn::Set(d, value); };
  const int lanes = static_cast<int>(hn::Lanes(d));
  // Gather instructions are slow on most processors, and NEON has none. Plain loads between two vector passes win.
  HWY_ALIGN std::array<std::int32_t, max_lattice_samples> offsets, rights, belows;
  HWY_ALIGN std::array<std::uint16_t, 2 * max_lattice_samples> pairs;
  const auto rows_per_index = all(0xffff / lattice.columns + 1);
  for (int i = 0; i < count; i += lanes) {
    const auto index = hn::Iota(d, i);
    const auto row = hn::ShiftRight<16>(index * rows_per_index);
    const auto column = index - row * all(lattice.columns);
    const auto x = hn::Clamp(all(first_x) + column * all(across_x) + row * all(down_x), hn::Zero(d), all(last_x));
    const auto y = hn::Clamp(all(first_y) + column * all(across_y) + row * all(down_y), hn::Zero(d), all(last_y));
    hn::Store(hn::ShiftRight<position_bits - weight_bits>(x) & all(whole_weight - 1), d, &rights[i]);
    hn::Store(hn::ShiftRight<position_bits - weight_bits>(y) & all(whole_weight - 1), d, &belows[i]);
    hn::Store(hn::ShiftRight<position_bits>(y) * all(pixels.width) + hn::ShiftRight<position_bits>(x), d, &offsets[i]);
  }
  const std::uint8_t *const upper = pixels.data, *const lower = upper + pixels.width;
#pragma GCC unroll 8
  for (int i = 0; i < count; ++i) {
    std::memcpy(&pairs[2 * i], upper + offsets[i], 2);
    std::memcpy(&pairs[2 * i + 1], lower + offsets[i], 2);
  }
  for (int i = 0; i < count; i += lanes) {
    const auto right = hn::Load(d, &rights[i]);
    const auto both_right = hn::BitCast(halves, right | hn::ShiftLeft<16>(right));
    const auto pair = hn::Load(halves, &pairs[2 * i]);
    const auto rows = hn::BitCast(d, (pair & hn::Set(halves, 0xff)) * (hn::Set(halves, whole_weight) - both_right) +
                                         hn::ShiftRight<8>(pair) * both_right);
    const auto top = rows & all(0xffff), bottom = hn::ShiftRight<16>(rows);
    const auto mixed = hn::ShiftLeft<weight_bits>(top) + hn::Load(d, &belows[i]) * (bottom - top);
    hn::StoreU(hn::DemoteTo(narrow, hn::ShiftRight<mixed_bits>(mixed)), narrow, samples + i);
  }
#endif
}

// The sums of products that every step of an alignment needs, over vectors of any width.
template <class D>
class Accumulator {
 public:
  HWY_INLINE Accumulator() {
    for (int which = 0; which < count; ++which) firsts_[which] = seconds_[which] = hn::Zero(Wide());
  }

  HWY_INLINE void add(hn::Vec<D> window, const WindowModel& model, int at) {
    add_product(0, window, hn::Set(D(), 1));
    add_product(1, window, window);
    add_product(2, window, hn::Load(D(), &model.value[at]));
    add_product(3, window, hn::Load(D(), &model.dx[at]));
    add_product(4, window, hn::Load(D(), &model.dy[at]));
  }

  [[nodiscard]] HWY_INLINE WindowSums sums() const { return {total(0), total(1), total(2), total(3), total(4)}; }

 private:
#if HWY_TARGET == HWY_SCALAR
  using Wide = hn::Rebind<std::int32_t, D>;
#else
  using Wide = hn::Repartition<std::int32_t, D>;
#endif

  HWY_INLINE void add_product(int which, hn::Vec<D> a, hn::Vec<D> b) {
    firsts_[which] = hn::ReorderWidenMulAccumulate(Wide(), a, b, firsts_[which], seconds_[which]);
  }
  [[nodiscard]] HWY_INLINE std::int32_t total(int which) const {
    return hn::GetLane(hn::SumOfLanes(Wide(), firsts_[which] + seconds_[which]));
  }

  // Some instruction sets spread a sum over two vectors. The constructor of a std::array would not be compiled for
  // NEON.
  static constexpr int count = 5;
  hn::Vec<Wide> firsts_[count];
  hn::Vec<Wide> seconds_[count];
};

using RowTag = hn::CappedTag<std::int16_t, window_px>;
using WindowTag = hn::CappedTag<std::int16_t, static_cast<std::size_t>(window_px) * window_px>;

WindowSums sums_of(const WindowModel::Window& window, const WindowModel& model) {
  Accumulator<WindowTag> sums;
  for (int at = 0; at < window_px * window_px; at += static_cast<int>(hn::Lanes(WindowTag())))
    sums.add(hn::Load(WindowTag(), &window[at]), model, at);
  return sums.sums();
}

void make_model(const std::int16_t* samples, WindowModel& model, std::array<WindowSums, 3>& sums) {
  constexpr int stride = window_px + 2;
  const RowTag d;
  for (int y = 0; y < window_px; ++y) {
    for (int x = 0; x < window_px; x += static_cast<int>(hn::Lanes(d))) {
      const std::int16_t* const middle = samples + (y + 1) * stride + x + 1;
      const int at = y * window_px + x;
      hn::Store(hn::LoadU(d, middle), d, &model.value[at]);
      hn::Store(hn::LoadU(d, middle + 1) - hn::LoadU(d, middle - 1), d, &model.dx[at]);
      hn::Store(hn::LoadU(d, middle + stride) - hn::LoadU(d, middle - stride), d, &model.dy[at]);
    }
  }
  sums = {sums_of(model.value, model), sums_of(model.dx, model), sums_of(model.dy, model)};
}

// All samples of a window share their four weights, so each row of pixels is mixed sideways once and used twice.
void compare(const Pixels& pixels, double x, double y, const WindowModel& model, WindowSums& result) {
  constexpr int down_weight = (1 << 16) * sample_unit / whole_weight;  // MulHigh divides by 2¹⁶.
  const int left = static_cast<int>(x), top = static_cast<int>(y);
  const auto right = static_cast<std::int16_t>((x - left) * whole_weight);
  const auto below = static_cast<std::int16_t>((y - top) * down_weight);
  const RowTag d;
  const hn::Rebind<std::uint8_t, RowTag> bytes;
  const auto mix_row = [&](const std::uint8_t* row) HWY_ATTR {
    return hn::PromoteTo(d, hn::LoadU(bytes, row)) * hn::Set(d, whole_weight - right) +
           hn::PromoteTo(d, hn::LoadU(bytes, row + 1)) * hn::Set(d, right);
  };
  Accumulator<RowTag> sums;
  for (int column = 0; column < window_px; column += static_cast<int>(hn::Lanes(d))) {
    const std::uint8_t* row = pixels.data + top * pixels.width + left + column;
    auto upper = mix_row(row);
    for (int line = 0; line < window_px; ++line) {
      const auto lower = mix_row(row += pixels.width);
      sums.add(hn::MulHigh(upper, hn::Set(d, down_weight - below)) + hn::MulHigh(lower, hn::Set(d, below)), model,
               line * window_px + column);
      upper = lower;
    }
  }
  result = sums.sums();
}

}  // namespace
}  // namespace plumbline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline {
namespace {

HWY_EXPORT(sample_all);
HWY_EXPORT(make_model);
HWY_EXPORT(compare);

}  // namespace

void sample_lattice(const Pixels& pixels, const Lattice& lattice, std::span<std::int16_t> samples) {
  HWY_DYNAMIC_DISPATCH(sample_all)(pixels, lattice, samples.data(), static_cast<int>(samples.size()));
}

std::array<WindowSums, 3> make_window_model(std::span<const std::int16_t> samples, WindowModel& model) {
  std::array<WindowSums, 3> sums;
  HWY_DYNAMIC_DISPATCH(make_model)(samples.data(), model, sums);
  return sums;
}

WindowSums compare_window(const Pixels& pixels, double x, double y, const WindowModel& model) {
  WindowSums sums;
  HWY_DYNAMIC_DISPATCH(compare)(pixels, x, y, model, sums);
  return sums;
}

}  // namespace plumbline
#endif
