#include "recordings/bag/decompression.h"

#include <bzlib.h>
#include <fmt/format.h>
#include <lz4frame.h>
#include <zstd.h>

#include <memory>
#include <span>

#include "io/input_limits.h"

namespace plumbline {
namespace {

struct StreamStep {
  std::size_t consumed = 0;
  std::size_t produced = 0;
  bool has_ended = false;
  bool has_failed = false;
};

using StreamDecoder = std::function<StreamStep(std::string_view in, std::span<char> out)>;

StreamDecoder zstd_decoder() {
  const std::shared_ptr<ZSTD_DCtx> context(ZSTD_createDCtx(), ZSTD_freeDCtx);
  if (!context) throw std::bad_alloc();
  return [context](std::string_view in, std::span<char> out) {
    ZSTD_inBuffer input{in.data(), in.size(), 0};
    ZSTD_outBuffer output{out.data(), out.size(), 0};
    const std::size_t result = ZSTD_decompressStream(context.get(), &output, &input);
    return StreamStep{input.pos, output.pos, result == 0, ZSTD_isError(result) != 0};
  };
}

StreamDecoder lz4_decoder() {
  LZ4F_dctx* created = nullptr;
  if (LZ4F_isError(LZ4F_createDecompressionContext(&created, LZ4F_VERSION)) != 0) throw std::bad_alloc();
  return [context = std::shared_ptr<LZ4F_dctx>(created, LZ4F_freeDecompressionContext)](std::string_view in,
                                                                                        std::span<char> out) {
    std::size_t consumed = in.size(), produced = out.size();
    const std::size_t result = LZ4F_decompress(context.get(), out.data(), &produced, in.data(), &consumed, nullptr);
    return StreamStep{consumed, produced, result == 0, LZ4F_isError(result) != 0};
  };
}

StreamDecoder bz2_decoder() {
  const std::shared_ptr<bz_stream> stream(new bz_stream{}, [](bz_stream* ended) {
    BZ2_bzDecompressEnd(ended);
    delete ended;
  });
  if (BZ2_bzDecompressInit(stream.get(), 0, 0) != BZ_OK) throw std::bad_alloc();
  return [stream](std::string_view in, std::span<char> out) {
    stream->next_in = const_cast<char*>(in.data());
    stream->avail_in = in.size();
    stream->next_out = out.data();
    stream->avail_out = out.size();
    const int result = BZ2_bzDecompress(stream.get());
    return StreamStep{in.size() - stream->avail_in, out.size() - stream->avail_out, result == BZ_STREAM_END,
                      result < 0};
  };
}

}  // namespace

bool decompress(std::string_view method, ByteSource& source, std::uint64_t begin, std::uint64_t end,
                const std::function<void(std::string_view)>& take) {
  if (method != "zstd" && method != "lz4" && method != "bz2") {
    throw Error(fmt::format("the compression '{:.20}' is not supported; expected zstd, lz4 or bz2", method));
  }
  const StreamDecoder decode = method == "zstd" ? zstd_decoder() : method == "lz4" ? lz4_decoder() : bz2_decoder();
  constexpr std::uint64_t piece_bytes = 1 << 17;
  std::string out(piece_bytes, '\0');
  for (std::string_view in;;) {
    if (in.empty()) {
      in = source.read(begin, std::min(piece_bytes, end - begin));
      begin += in.size();
    }
    const StreamStep step = decode(in, out);
    if (step.has_failed) return false;
    take(std::string_view(out).substr(0, step.produced));
    in.remove_prefix(step.consumed);
    if (step.has_ended && in.empty() && begin == end) return true;
    if (step.consumed == 0 && step.produced == 0) return false;
  }
}

ExpansionBudget::ExpansionBudget(std::uint64_t file_bytes)
    : left_(max_message_bytes + max_compression_ratio * file_bytes) {}

void ExpansionBudget::spend(std::uint64_t bytes) {
  if (bytes > left_) {
    left_ = 0;
    throw Error(
        fmt::format("the file expands to more than {} times its size, which no recording does", max_compression_ratio));
  }
  left_ -= bytes;
}

void append_within_limit(std::string& expanded, std::string_view piece) {
  if (expanded.size() + piece.size() > max_message_bytes) {
    throw Error(fmt::format("it expands to more than the limit of {} MiB", max_message_bytes / mebibyte));
  }
  expanded += piece;
}

}  // namespace plumbline
