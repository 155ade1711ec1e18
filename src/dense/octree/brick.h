// The leaves of the octree: cubes of 8³ voxels, of which only the occupied ones take memory.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "base/image.h"
#include "dense/block_size.h"
#include "dense/paging/raw_bytes.h"
#include "geometry/types.h"

namespace plumbline {

// The sums of a voxel's samples, in 24 bytes. Each component of a sample has eight bits.
struct Voxel {
  static constexpr int steps = 256;      // Of a position, along the voxel's edge.
  static constexpr int max_count = 254;  // The largest even number in a byte, so that halving keeps the means.

  struct Sample {
    Eigen::Array3i position;  // From the voxel's lowest corner.
    Eigen::Array3i normal;    // Of length 127.
    Rgb colour;
  };

  void add(const Sample& sample) {
    if (count == max_count) halve();
    for (int i = 0; i < 3; ++i) {
      position_sum[i] += sample.position[i];
      normal_sum[i] += sample.normal[i];
      colour_sum[i] += sample.colour[i];
    }
    ++count;
  }

  // Keeps the means and makes room in the sums. Old samples therefore fade.
  void halve() {
    for (int i = 0; i < 3; ++i) {
      position_sum[i] /= 2;
      normal_sum[i] /= 2;
      colour_sum[i] /= 2;
    }
    count /= 2;
  }

  // In voxels, from the brick's lowest corner.
  [[nodiscard]] Vector3f centroid() const {
    // A sample stands for the middle of its step, so this counts in half steps.
    const float scale = 1 / static_cast<float>(2 * steps * count);
    const auto along = [&](int i) {
      return static_cast<float>(2 * (count * steps * cell(i) + position_sum[i]) + count) * scale;
    };
    return {along(0), along(1), along(2)};
  }

  [[nodiscard]] int cell(unsigned axis) const { return static_cast<int>((unsigned{place} >> (3 * axis)) % 8); }

  std::uint16_t place : 9 = 0;       // Within the brick: three bits each of x, y and z.
  std::uint16_t confidence : 7 = 0;  // In the label. Both are left to segmentation.
  std::uint16_t label = 0;
  std::uint8_t support = 1;  // Views that confirmed the voxel, less those that saw through it.
  std::uint8_t count = 0;
  std::array<std::uint16_t, 3> position_sum{};
  std::array<std::int16_t, 3> normal_sum{};
  std::array<std::uint16_t, 3> colour_sum{};
};

static_assert(sizeof(Voxel) == 24);

// Voxels lie in the order of their bits in the mask, so counting the bits below one gives its index.
class Brick {
 public:
  static constexpr int edge = block_edge;

  // Adds an empty voxel if there is none.
  Voxel& at(const Eigen::Array3i& cell) {
    const int z = cell.z();
    const std::uint64_t bit = bit_of(cell.x(), cell.y());
    const int index = layer_starts_[z] + std::popcount(layers_[z] & (bit - 1));
    if ((layers_[z] & bit) == 0) {
      // Doubling would leave a third of the map's memory unused.
      if (voxels_.size() == voxels_.capacity()) voxels_.reserve(voxels_.size() + voxels_.size() / 4 + 8);
      voxels_.insert(voxels_.begin() + index,
                     {.place = static_cast<std::uint16_t>((z * edge + cell.y()) * edge + cell.x())});
      layers_[z] |= bit;
      for (int above = 0; above < edge; ++above) layer_starts_[above] += above > z ? 1 : 0;
    }
    return voxels_[index];
  }

  [[nodiscard]] bool holds(const Eigen::Array3i& cell) const {
    return (layers_[cell.z()] & bit_of(cell.x(), cell.y())) != 0;
  }

  // Returns how many voxels went.
  std::size_t erase_unsupported() {
    const std::size_t erased = std::erase_if(voxels_, [&](const Voxel& voxel) {
      if (voxel.support == 0) layers_[voxel.cell(2)] &= ~bit_of(voxel.cell(0), voxel.cell(1));
      return voxel.support == 0;
    });
    for (int z = 1; z < edge; ++z) layer_starts_[z] = layer_starts_[z - 1] + std::popcount(layers_[z - 1]);
    if (voxels_.size() < voxels_.capacity() / 4) voxels_.shrink_to_fit();
    return erased;
  }

  // It has room to spare for about an eighth more voxels, and another four.
  [[nodiscard]] std::size_t bytes() const { return sizeof *this + (voxels_.size() * 9 / 8 + 5) * sizeof(Voxel); }
  void save(std::string& out) const {
    save_raw(out, voxels_);
    save_raw(out, layer_starts_);
    save_raw(out, layers_);
  }
  void load(std::string_view& in) {
    load_raw(in, voxels_);
    load_raw(in, layer_starts_);
    load_raw(in, layers_);
  }

  std::span<Voxel> voxels() { return voxels_; }
  [[nodiscard]] std::span<const Voxel> voxels() const { return voxels_; }

 private:
  static std::uint64_t bit_of(int x, int y) { return std::uint64_t{1} << static_cast<unsigned>(y * edge + x); }

  std::vector<Voxel> voxels_;
  std::array<std::uint16_t, edge> layer_starts_{};
  std::array<std::uint64_t, edge> layers_{};
};

}  // namespace plumbline
