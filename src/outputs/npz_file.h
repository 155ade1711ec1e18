// NumPy's .npz: a ZIP archive with one .npy file for each array.
#pragma once

#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace plumbline {

// Of all arrays together. Plain ZIP counts in 32 bits.
constexpr std::size_t max_npz_bytes = 4'000'000'000;

// Of floats or doubles, which come in parts, so that it need not fit into memory.
struct NpzArray {
  using Take = std::function<void(std::span<const std::byte>)>;

  std::string name;
  std::vector<int> shape;  // The last index runs fastest.
  std::size_t value_bytes = 0;
  std::function<void(const Take&)> read;

  // Refers to the values.
  static NpzArray of(std::string name, std::vector<int> shape, std::span<const double> values) {
    return {std::move(name), std::move(shape), sizeof(double), [values](const Take& take) { take(as_bytes(values)); }};
  }
};

void write_npz(const std::filesystem::path& file, std::span<const NpzArray> arrays);

}  // namespace plumbline
