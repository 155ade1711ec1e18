// Space in blocks of 8³ voxels. Those of level n have voxels 2ⁿ times as wide, and so form an octree.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include "dense/block_size.h"
#include "geometry/types.h"

namespace plumbline {

using Cell3 = Eigen::Array3i;

inline int voxel_index(const Cell3& cell) { return (cell.z() * block_edge + cell.y()) * block_edge + cell.x(); }
inline Cell3 voxel_cell(int index) {
  return {index % block_edge, index / block_edge % block_edge, index / (block_edge * block_edge)};
}
inline Cell3 octant_offset(int octant) { return {octant % 2, octant / 2 % 2, octant / 4}; }

// From the first to the last, inclusive.
template <class Visit>
void for_each_cell(const Cell3& first, const Cell3& last, const Visit& visit) {
  for (int z = first.z(); z <= last.z(); ++z) {
    for (int y = first.y(); y <= last.y(); ++y) {
      for (int x = first.x(); x <= last.x(); ++x) visit(Cell3(x, y, z));
    }
  }
}

// Rounds down, as coordinates must that go to a level `bits` higher.
inline Cell3 shifted_down(const Cell3& cell, int bits) {
  return {cell.x() >> bits, cell.y() >> bits, cell.z() >> bits};
}

// The index of a voxel within its block, from its coordinates in the world.
inline int index_in_block(const Cell3& voxel) {
  return voxel_index(voxel - block_edge * shifted_down(voxel, block_bits));
}

// None if the point is not finite, or further out than any map reaches.
inline std::optional<Cell3> voxel_at(const Vector3& point, double voxel_m) {
  const Eigen::Array3d voxel = (point / voxel_m).array().floor();
  return (voxel.abs() < 0x1p30).all() ? std::optional<Cell3>(voxel.cast<int>()) : std::nullopt;
}

struct BlockKey {
  Cell3 at = Cell3::Zero();  // In blocks of its level.
  int level = 0;

  static BlockKey of_voxel(const Cell3& voxel) { return {shifted_down(voxel, block_bits)}; }

  [[nodiscard]] BlockKey ancestor(int levels) const { return {shifted_down(at, levels), level + levels}; }
  [[nodiscard]] BlockKey child(int octant) const { return {2 * at + octant_offset(octant), level - 1}; }
  [[nodiscard]] BlockKey neighbour(const Cell3& offset) const { return {at + offset, level}; }
  [[nodiscard]] int octant() const { return (at.x() & 1) + 2 * (at.y() & 1) + 4 * (at.z() & 1); }

  // The width of its voxels in those of level zero.
  [[nodiscard]] int scale() const { return 1 << level; }

  // In voxels of level zero.
  [[nodiscard]] Vector3 corner() const { return at.cast<double>() * (block_edge * scale()); }
  [[nodiscard]] Vector3 centre_of(const Cell3& cell) const {
    return ((at * block_edge + cell).cast<double>() + 0.5) * scale();
  }

  [[nodiscard]] std::uint32_t hash() const {
    const auto term = [](int value, std::uint64_t odd) { return static_cast<std::uint64_t>(value) * odd; };
    const std::uint64_t sum = term(at.x(), 0x9e3779b97f4a7c15) + term(at.y(), 0xc2b2ae3d27d4eb4f) +
                              term(at.z(), 0xd6e8feb86659fd93) + term(level, 0xa0761d6478bd642f);
    return static_cast<std::uint32_t>(sum >> 32U);
  }

  bool operator==(const BlockKey& other) const { return level == other.level && (at == other.at).all(); }
  std::strong_ordering operator<=>(const BlockKey& other) const {
    return std::array{level, at.x(), at.y(), at.z()} <=>
           std::array{other.level, other.at.x(), other.at.y(), other.at.z()};
  }

  struct Hash {
    std::size_t operator()(const BlockKey& key) const { return key.hash(); }
  };
};

}  // namespace plumbline
