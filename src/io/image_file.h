#pragma once

#include <cstdint>
#include <filesystem>
#include <string_view>
#include <vector>

#include "base/image.h"
#include "plumbline/frame.h"

namespace plumbline {

// The pixels of a file as gray8, gray16, rgb8 or depth_float, without padding.
struct DecodedImage {
  int width = 0;
  int height = 0;
  PixelFormat format = PixelFormat::gray8;
  std::vector<std::uint8_t> bytes;

  // Throws if the size is beyond any camera's, before a damaged header can claim all memory.
  static DecodedImage allocate(std::uint32_t width, std::uint32_t height, PixelFormat format,
                               std::size_t spare_bytes_per_row = 0);

  [[nodiscard]] std::size_t row_bytes() const { return bytes.size() / height; }
  [[nodiscard]] bool can_hold_depth() const {
    return format == PixelFormat::gray16 || format == PixelFormat::depth_float;
  }
  [[nodiscard]] ImageView view() const { return {bytes.data(), width, height, 0, format}; }
};

// PNG, JPEG, Netpbm (PGM, PPM, PFM) or NumPy's .npy, told apart by content. Alpha is dropped.
DecodedImage decode_image(std::string_view bytes);

// Throws an Error that names the file and its fault.
DecodedImage read_image(const std::filesystem::path& file);

// These favour speed over size.
void write_png(const std::filesystem::path& file, const ColourImage& image);
void write_png(const std::filesystem::path& file, const Image<std::uint16_t>& image);

}  // namespace plumbline
