#include "store/blob.h"

#include <zstd.h>

#include <memory>
#include <new>

namespace plumbline::stored {

std::string pack(std::string_view bytes, Packing packing) {
  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(), ZSTD_freeCCtx);
  if (!context) throw std::bad_alloc();
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, static_cast<int>(packing));
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
  std::string packed(ZSTD_compressBound(bytes.size()), '\0');
  const std::size_t size = ZSTD_compress2(context.get(), packed.data(), packed.size(), bytes.data(), bytes.size());
  if (ZSTD_isError(size) != 0) throw std::bad_alloc();  // With room for the worst case, nothing else can go wrong.
  packed.resize(size);
  return packed;
}

std::string unpack(std::string_view packed, std::uint64_t max_bytes) {
  const std::uint64_t size = ZSTD_getFrameContentSize(packed.data(), packed.size());  // Errors are huge numbers.
  if (size > max_bytes) damaged("a row gives no size that it can have");
  std::string bytes(size, '\0');
  if (ZSTD_decompress(bytes.data(), size, packed.data(), packed.size()) != size) damaged("a row fails its checksum");
  return bytes;
}

}  // namespace plumbline::stored
