#include "recordings/bag/compressed_image.h"

#include <fmt/format.h>
#include <libdeflate.h>

#include <cstring>
#include <memory>

#include "io/image_codecs.h"
#include "io/input_limits.h"
#include "recordings/bag/decompression.h"

namespace plumbline {
namespace {

// Numbers of three bits a nibble, the low ones first, where a nibble's top bit says that another follows. Nibbles fill
// 32-bit words from the top.
class NibbleReader {
 public:
  explicit NibbleReader(std::string_view bytes) : cursor_(bytes) {}

  std::uint32_t next() {
    std::uint32_t value = 0;
    for (int shift = 0; shift < 32; shift += 3) {
      if (left_ == 0) {
        word_ = cursor_.number<std::uint32_t>();
        left_ = 8;
      }
      const std::uint32_t nibble = word_ >> (4 * --left_) & 15;
      value |= (nibble & 7) << shift;
      if (nibble < 8) return value;
    }
    throw Error("the RVL data is damaged");
  }

 private:
  ByteCursor cursor_;
  std::uint32_t word_ = 0;
  int left_ = 0;
};

// Wilson, "Fast Lossless Depth Image Compression", 2017: runs of zeros, and between them differences in zigzag code.
DecodedImage decode_rvl(ByteCursor data) {
  const auto width = data.number<std::uint32_t>();
  DecodedImage image = DecodedImage::allocate(width, data.number<std::uint32_t>(), PixelFormat::gray16);
  NibbleReader numbers(data.rest());
  std::uint16_t value = 0;
  for (std::size_t at = 0, end = image.bytes.size() / 2; at < end;) {
    at += numbers.next();
    const std::size_t count = numbers.next();
    if (at + count > end) throw Error("the RVL data is damaged");
    for (const std::size_t stop = at + count; at < stop; ++at) {
      const std::uint32_t zigzag = numbers.next();
      value += zigzag % 2 == 0 ? zigzag / 2 : ~(zigzag / 2);
      std::memcpy(&image.bytes[2 * at], &value, 2);
    }
  }
  return image;
}

// Depth in floats is stored as the 16-bit number a / z + b, and the header holds a and b.
DecodedImage decode_compressed_depth(std::string_view format, std::string_view data) {
  if (data.starts_with(png_signature)) return decode_image(data);
  ByteCursor cursor(data);
  cursor.take(4);
  const auto a = cursor.number<float>(), b = cursor.number<float>();
  DecodedImage stored = format.ends_with("rvl") ? decode_rvl(cursor) : decode_image(cursor.rest());
  if (!format.starts_with("32F") || stored.format != PixelFormat::gray16) return stored;
  DecodedImage depth = DecodedImage::allocate(stored.width, stored.height, PixelFormat::depth_float);
  for (std::size_t i = 0; i < stored.bytes.size() / 2; ++i) {
    std::uint16_t inverse = 0;
    std::memcpy(&inverse, &stored.bytes[2 * i], 2);
    const float depth_m = inverse == 0 ? 0 : a / (static_cast<float>(inverse) - b);
    std::memcpy(&depth.bytes[4 * i], &depth_m, 4);
  }
  return depth;
}

// Despite its name, the transport long used zlib.
DecodedImage decode_zstd_transport(std::string_view data) {
  RawImage raw = read_zstd_transport(data);
  std::string pixels;
  bool is_sound = false;
  if (raw.bytes.starts_with(zstd_signature)) {
    BytesInMemory source(raw.bytes);
    is_sound = decompress("zstd", source, 0, source.size(),
                          [&](std::string_view piece) { append_within_limit(pixels, piece); });
  } else {
    constexpr std::uint64_t max_deflate_ratio = 1032;
    pixels.resize(std::min<std::uint64_t>(
        {std::uint64_t{raw.step_bytes} * raw.height, max_deflate_ratio * raw.bytes.size(), max_message_bytes}));
    const std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> inflater(
        libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
    if (!inflater) throw std::bad_alloc();
    const auto inflate = raw.bytes.starts_with("\x1F\x8B") ? libdeflate_gzip_decompress : libdeflate_zlib_decompress;
    is_sound = inflate(inflater.get(), raw.bytes.data(), raw.bytes.size(), pixels.data(), pixels.size(), nullptr) ==
               LIBDEFLATE_SUCCESS;
  }
  if (!is_sound) throw Error("the data of the zstd transport is damaged");
  raw.bytes = pixels;
  return decode_raw_image(raw);
}

}  // namespace

RawImage read_zstd_transport(std::string_view data) {
  ByteCursor cursor(data);
  RawImage raw;
  raw.height = cursor.number<std::uint32_t>();
  raw.width = cursor.number<std::uint32_t>();
  raw.is_big_endian = cursor.number<std::uint8_t>() != 0;
  raw.step_bytes = cursor.number<std::uint32_t>();
  raw.encoding = cursor.counted();
  raw.bytes = cursor.rest();
  return raw;
}

DecodedImage decode_compressed_image(std::string_view format, std::string_view data) {
  if (format == "zstd") return decode_zstd_transport(data);
  if (format.find("compressedDepth") != std::string_view::npos) return decode_compressed_depth(format, data);
  if (!data.starts_with(jpeg_signature) && !data.starts_with(png_signature)) {
    throw Error(fmt::format("its format '{:.60}' is not supported, or it is damaged; expected JPEG or PNG", format));
  }
  DecodedImage image = decode_image(data);

  // A mosaic is compressed as a grey image, unless the format ends in the plain grey that it was turned into. And
  // OpenCV, which compresses them, takes all colours for blue first.
  const bool is_mosaic = format.starts_with("bayer_") && image.format != PixelFormat::rgb8 &&
                         format.find("compressed mono") == std::string_view::npos;
  const bool is_swapped = format.ends_with("compressed rgb8") && image.format == PixelFormat::rgb8;
  if (!is_mosaic && !is_swapped) return image;
  return decode_raw_image({.width = static_cast<std::uint32_t>(image.width),
                           .height = static_cast<std::uint32_t>(image.height),
                           .encoding = is_mosaic ? format.substr(0, format.find(';')) : "bgr8",
                           .is_big_endian = std::endian::native == std::endian::big,
                           .bytes = {reinterpret_cast<const char*>(image.bytes.data()), image.bytes.size()}});
}

}  // namespace plumbline
