// What no real input comes near. Beyond these a file is refused, before it can claim all memory or time.
#pragma once

#include <cstddef>

namespace plumbline {

constexpr std::size_t mebibyte = std::size_t{1} << 20;

constexpr std::size_t max_image_pixels = 64 * mebibyte;
constexpr std::size_t max_file_bytes = 512 * mebibyte;  // Of one that is read whole: an image or a text.
constexpr std::size_t max_line_bytes = mebibyte;
constexpr std::size_t max_yaml_bytes = mebibyte;
constexpr std::size_t max_yaml_keys = 5000;
constexpr std::size_t max_yaml_nesting = 64;
constexpr std::size_t max_message_bytes = 256 * mebibyte;  // Also of a chunk of messages, once expanded.
constexpr std::size_t max_compression_ratio = 1000;        // Of a whole file, after its first max_message_bytes.
constexpr std::size_t max_bag_channels = 1 << 16;

}  // namespace plumbline
