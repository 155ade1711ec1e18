#include "store/blob.h"

#define ZSTD_STATIC_LINKING_ONLY  // For one parameter, which a library that lacks it refuses.
#include <zstd.h>

#include <memory>
#include <new>

namespace plumbline::stored {
namespace {

constexpr std::size_t min_section_bytes = 3072, noise_section_bytes = 32768, max_sections = 50;

// Negative levels skip ever more of the search for repeats, and leave out Huffman's code unless it is asked for.
int level_for(Packing packing, ZSTD_CCtx* context) {
  constexpr int without_search = -1000, enabled = 1;
  if (packing == Packing::repeats_only) return -1;
  if (packing != Packing::noise) return 1;
  const bool codes = ZSTD_isError(ZSTD_CCtx_setParameter(context, ZSTD_c_literalCompressionMode, enabled)) == 0;
  return codes ? without_search : 1;
}

std::size_t section_bytes(Packing packing, std::size_t all_bytes) {
  if (packing == Packing::by_sections) return std::max(min_section_bytes, all_bytes / max_sections);
  return packing == Packing::noise ? noise_section_bytes : all_bytes;
}

}  // namespace

std::string pack(std::string_view bytes, Packing packing) {
  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(), ZSTD_freeCCtx);
  if (!context) throw std::bad_alloc();
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, level_for(packing, context.get()));
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
  ZSTD_CCtx_setPledgedSrcSize(context.get(), bytes.size());
  constexpr std::size_t header_bytes = 8;
  const std::size_t step = section_bytes(packing, bytes.size());
  std::string packed(ZSTD_compressBound(bytes.size()) + header_bytes * (bytes.size() / min_section_bytes + 1), '\0');
  ZSTD_outBuffer out{packed.data(), packed.size(), 0};
  ZSTD_inBuffer in{bytes.data(), 0, 0};  // NOLINT(bugprone-suspicious-stringview-data-usage): its size follows.
  do {
    in.size = std::min(in.size + step, bytes.size());
    // With room for the worst case, nothing else can go wrong.
    if (ZSTD_compressStream2(context.get(), &out, &in, in.size == bytes.size() ? ZSTD_e_end : ZSTD_e_flush) != 0)
      throw std::bad_alloc();
  } while (in.size < bytes.size());
  packed.resize(out.pos);
  return packed;
}

std::string unpack_row(std::string_view packed) {
  constexpr std::uint64_t max_ratio = 64, small_row_bytes = 1U << 20U;
  return unpack(packed, max_ratio * packed.size() + small_row_bytes);
}

std::string unpack(std::string_view packed, std::uint64_t max_bytes) {
  const std::uint64_t size = ZSTD_getFrameContentSize(packed.data(), packed.size());  // Errors are huge numbers.
  if (size > max_bytes) damaged("a row gives no size that it can have");
  std::string bytes(size, '\0');
  if (ZSTD_decompress(bytes.data(), size, packed.data(), packed.size()) != size) damaged("a row fails its checksum");
  return bytes;
}

}  // namespace plumbline::stored
