#include "features/edge_gradients.h"

#include <algorithm>
#include <bit>

#include "base/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "features/edge_gradients.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace plumbline::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// The last vector of a row overlaps the one before it. The cap lets a vector fit into the narrowest image.
using Signed = hn::CappedTag<std::int16_t, 16>;
using Unsigned = hn::RebindToUnsigned<Signed>;

template <class Vector>
HWY_INLINE Vector binomial(Vector a, Vector b, Vector c, Vector d, Vector e) {
  return hn::Add(hn::Add(hn::Add(a, e), hn::Add(c, c)), hn::ShiftLeft<2>(hn::Add(hn::Add(b, d), c)));
}

HWY_INLINE hn::Vec<Unsigned> load_widened(const std::uint8_t* pixels) {
  return hn::PromoteTo(Unsigned(), hn::LoadU(hn::Rebind<std::uint8_t, Unsigned>(), pixels));
}

void smooth_rows(const GrayImage& image, SmoothImage& smooth) {
  const Unsigned d;
  const int lanes = static_cast<int>(hn::Lanes(d)), width = image.width();
  std::vector<std::uint16_t> padded(width + 4);
  std::uint16_t* const sums = padded.data() + 2;
  for (int y = 0; y < image.height(); ++y) {
    std::array<const std::uint8_t*, 5> rows{};
    for (int i = 0; i < 5; ++i) rows[i] = image.row(std::clamp(y + i - 2, 0, image.height() - 1));
    for (int next = 0; next < width; next += lanes) {
      const int x = std::min(next, width - lanes);
      hn::StoreU(binomial(load_widened(rows[0] + x), load_widened(rows[1] + x), load_widened(rows[2] + x),
                          load_widened(rows[3] + x), load_widened(rows[4] + x)),
                 d, sums + x);
    }
    sums[-2] = sums[-1] = sums[0];
    sums[width + 1] = sums[width] = sums[width - 1];
    std::int16_t* const out = smooth.row(y);
    for (int next = 0; next < width; next += lanes) {
      const int x = std::min(next, width - lanes);
      const auto sum = binomial(hn::LoadU(d, sums + x - 2), hn::LoadU(d, sums + x - 1), hn::LoadU(d, sums + x),
                                hn::LoadU(d, sums + x + 1), hn::LoadU(d, sums + x + 2));
      hn::StoreU(hn::BitCast(Signed(), hn::ShiftRight<4>(sum)), Signed(), out + x);
    }
  }
}

HWY_INLINE hn::Vec<Signed> heading_bits(Heading heading) {
  return hn::Set(Signed(), static_cast<std::int16_t>(static_cast<unsigned>(heading) << edge_heading_shift));
}

void measure_rows(const SmoothImage& smooth, EdgeImage& edges) {
  const Signed d;
  const int lanes = static_cast<int>(hn::Lanes(d)), width = smooth.width(), end = width - edge_margin_px;
  const auto zero = hn::Zero(d), strongest = hn::Set(d, strength_of(INT16_MAX));
  for (int y = edge_margin_px; y < smooth.height() - edge_margin_px; ++y) {
    const std::int16_t* const row = smooth.row(y);
    auto* const out = reinterpret_cast<std::int16_t*>(edges.row(y));
    for (int next = edge_margin_px; next < end; next += lanes) {
      const int x = std::min(next, end - lanes);
      const std::int16_t* const centre = row + x;
      const auto falling = hn::Sub(hn::LoadU(d, centre + width + 1), hn::LoadU(d, centre - width - 1));
      const auto rising = hn::Sub(hn::LoadU(d, centre - width + 1), hn::LoadU(d, centre + width - 1));
      const auto sideways = hn::Sub(hn::LoadU(d, centre + 1), hn::LoadU(d, centre - 1));
      const auto downwards = hn::Sub(hn::LoadU(d, centre + width), hn::LoadU(d, centre - width));
      const auto gx = hn::Add(hn::Add(falling, rising), hn::Add(sideways, sideways));
      const auto gy = hn::Add(hn::Sub(falling, rising), hn::Add(downwards, downwards));
      const auto strength = hn::Min(hn::ShiftRight<2>(hn::Add(hn::Abs(gx), hn::Abs(gy))), strongest);
      const auto heading =
          hn::IfThenElse(hn::Gt(hn::Abs(gx), hn::Abs(gy)),
                         hn::IfThenElse(hn::Gt(gx, zero), heading_bits(Heading::down), heading_bits(Heading::up)),
                         hn::IfThenElse(hn::Gt(gy, zero), heading_bits(Heading::left), heading_bits(Heading::right)));
      hn::StoreU(hn::Or(hn::ShiftLeft<edge_strength_shift>(strength), heading), d, out + x);
    }
  }
}

// One bit for each crest among pixels whose neighbours across the edge are `across` away in memory. Of two equal
// pixels, the first is the crest.
HWY_INLINE std::uint64_t crest_bits(const std::int16_t* pixels, int across, hn::Vec<Signed> too_weak,
                                    hn::Mask<Signed> wanted) {
  const Signed d;
  const auto beside = hn::Max(hn::LoadU(d, pixels - across), hn::Sub(hn::LoadU(d, pixels + across), hn::Set(d, 1)));
  std::uint64_t bits = 0;
  hn::StoreMaskBits(d, hn::And(wanted, hn::Gt(hn::LoadU(d, pixels), hn::Max(beside, too_weak))),
                    reinterpret_cast<std::uint8_t*>(&bits));
  return bits;
}

// Loads run on into the margins and the next row, where everything is too weak or masked off.
void scan_rows(const EdgeImage& edges, int min_strength, std::vector<EdgePixel>& anchors) {
  static_assert(std::endian::native == std::endian::little);
  constexpr unsigned spacing = 8;
  constexpr int block = 64;
  const Signed d;
  const int lanes = static_cast<int>(hn::Lanes(d)), width = edges.width();
  const auto too_weak =
      hn::Set(d, static_cast<std::int16_t>((static_cast<unsigned>(min_strength) << edge_strength_shift) - 1));
  for (int y = edge_margin_px; y < edges.height() - edge_margin_px; ++y) {
    for (int left = 0; left < width; left += block) {
      const auto* const pixels = reinterpret_cast<const std::int16_t*>(edges.row(y) + left);
      const unsigned size = std::min(block, width - left);
      std::uint64_t level_crests = 0, upright_crests = 0;
      for (unsigned x = 0; x < size; x += lanes) {
        const auto level = hn::TestBit(hn::LoadU(d, pixels + x), heading_bits(Heading::left));
        level_crests |= crest_bits(pixels + x, width, too_weak, level) << x;
        if (y % spacing == 0) upright_crests |= crest_bits(pixels + x, 1, too_weak, hn::Not(level)) << x;
      }
      constexpr std::uint64_t scanned_columns = UINT64_MAX / ((1U << spacing) - 1);
      std::uint64_t bits = ((level_crests & scanned_columns) | upright_crests) & (UINT64_MAX >> (block - size));
      for (; bits != 0; bits &= bits - 1) anchors.push_back({left + std::countr_zero(bits), y});
    }
  }
}

}  // namespace
}  // namespace plumbline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline {

HWY_EXPORT(smooth_rows);
HWY_EXPORT(measure_rows);
HWY_EXPORT(scan_rows);

SmoothImage smooth_for_edges(const GrayImage& image) {
  SmoothImage smooth(image.width(), image.height());
  HWY_DYNAMIC_DISPATCH(smooth_rows)(image, smooth);
  return smooth;
}

EdgeImage measure_edges(const SmoothImage& smooth) {
  EdgeImage edges(smooth.width(), smooth.height());
  HWY_DYNAMIC_DISPATCH(measure_rows)(smooth, edges);
  return edges;
}

std::vector<EdgePixel> find_anchors(const EdgeImage& edges, int min_strength) {
  std::vector<EdgePixel> anchors;
  HWY_DYNAMIC_DISPATCH(scan_rows)(edges, min_strength, anchors);
  return anchors;
}

}  // namespace plumbline
#endif
