// A byte shuffle looks up a whole vector of nibbles in a table of 16, here that of their distances from one nibble.
#include "features/descriptor_sieve.h"

#include "base/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "features/descriptor_sieve.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace plumbline::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;

constexpr int half_nibbles = 32, block_size = 128;

constexpr int nibble_of(const Descriptor& descriptor, int index) {
  return static_cast<int>((descriptor[index / 16] >> (4 * (index % 16))) & 15);
}

alignas(16) constexpr auto nibble_distances = [] {
  std::array<std::array<std::uint8_t, 16>, 16> table{};
  for (unsigned a = 0; a < 16; ++a) {
    for (unsigned b = 0; b < 16; ++b) table[a][b] = std::popcount(a ^ b);
  }
  return table;
}();

int sift(const std::uint8_t* nibbles, int count, const Descriptor& descriptor, int max_distance, int* found) {
  std::array<const std::uint8_t*, half_nibbles> tables{};
  for (int i = 0; i < half_nibbles; ++i) tables[i] = nibble_distances[nibble_of(descriptor, i)].data();
  const auto column_of = [&](int index) {
    return nibbles + index / block_size * block_size * (half_nibbles - 1) + index;
  };
  int listed = 0;
#if HWY_TARGET == HWY_SCALAR
  for (int index = 0; index < count; ++index) {
    int distance = 0;
    for (int i = 0; i < half_nibbles; ++i) distance += tables[i][column_of(index)[i * block_size]];
    if (distance <= max_distance) found[listed++] = index;
  }
#else
  const hn::CappedTag<std::uint8_t, block_size / 2> d;
  const int lanes = static_cast<int>(hn::Lanes(d));
  const auto limit = hn::Set(d, max_distance + 1);
  const auto list = [&](int first, auto distances) HWY_ATTR {
    std::uint64_t bits = 0;
    hn::StoreMaskBits(d, hn::Lt(distances, limit), reinterpret_cast<std::uint8_t*>(&bits));
    for (; bits != 0 && first + std::countr_zero(bits) < count; bits &= bits - 1)
      found[listed++] = first + std::countr_zero(bits);
  };
  for (int first = 0; first < count; first += 2 * lanes) {
    const std::uint8_t* column = column_of(first);
    auto low = hn::Zero(d), high = low;
    for (int i = 0; i < half_nibbles; ++i, column += block_size) {
      const auto table = hn::LoadDup128(d, tables[i]);
      low = hn::Add(low, hn::TableLookupBytes(table, hn::LoadU(d, column)));
      high = hn::Add(high, hn::TableLookupBytes(table, hn::LoadU(d, column + lanes)));
    }
    list(first, low);
    list(first + lanes, high);
  }
#endif
  return listed;
}

}  // namespace
}  // namespace plumbline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline {

HWY_EXPORT(sift);

DescriptorSieve::DescriptorSieve(std::span<const Descriptor> descriptors)
    : count_(static_cast<int>(descriptors.size())), found_(descriptors.size()) {
  using HWY_NAMESPACE::block_size, HWY_NAMESPACE::half_nibbles;
  nibbles_.resize((descriptors.size() + block_size - 1) / block_size * block_size * half_nibbles);
  for (int index = 0; index < count_; ++index) {
    std::uint8_t* const column = &nibbles_[index / block_size * block_size * half_nibbles + index % block_size];
    for (int i = 0; i < half_nibbles; ++i) column[i * block_size] = HWY_NAMESPACE::nibble_of(descriptors[index], i);
  }
}

std::span<const int> DescriptorSieve::near(const Descriptor& descriptor, int max_half_distance) {
  return std::span(found_).first(
      HWY_DYNAMIC_DISPATCH(sift)(nibbles_.data(), count_, descriptor, max_half_distance, found_.data()));
}

}  // namespace plumbline
#endif
