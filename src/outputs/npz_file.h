// NumPy's .npz: a ZIP archive with one .npy file for each array.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <variant>
#include <vector>

namespace plumbline {

// Of all arrays together. Plain ZIP counts in 32 bits.
constexpr std::size_t max_npz_bytes = 4'000'000'000;

struct NpzArray {
  std::string name;
  std::vector<int> shape;  // The last index runs fastest.
  std::variant<std::span<const float>, std::span<const double>> values;
};

void write_npz(const std::filesystem::path& file, std::span<const NpzArray> arrays);

}  // namespace plumbline
