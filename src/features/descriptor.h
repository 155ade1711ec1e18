#pragma once

#include <array>
#include <bit>
#include <cstdint>

namespace plumbline {

// 256 bits: ORB for a keypoint, LBD for a line segment.
using Descriptor = std::array<std::uint64_t, 4>;

constexpr int max_hamming_distance = 256;

inline int hamming_distance(const Descriptor& a, const Descriptor& b) {
  return std::popcount(a[0] ^ b[0]) + std::popcount(a[1] ^ b[1]) + std::popcount(a[2] ^ b[2]) +
         std::popcount(a[3] ^ b[3]);
}

}  // namespace plumbline
