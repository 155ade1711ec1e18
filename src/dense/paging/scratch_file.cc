#include "dense/paging/scratch_file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <lz4.h>
#include <unistd.h>

#include <bit>
#include <cerrno>
#include <cstdlib>
#include <memory>
#include <system_error>

#include "plumbline/error.h"

namespace plumbline {
namespace {

// Eight sizes to each doubling, so a record wastes at most an eighth.
std::uint64_t room_for(int bytes) {
  const auto wanted = static_cast<std::uint64_t>(bytes);
  const std::uint64_t step = std::max<std::uint64_t>(std::bit_floor(wanted) / 8, 256);
  return (wanted + step - 1) / step * step;
}

// Returns errno, or zero.
template <class Transfer>
int transfer_whole(int bytes, const Transfer& transfer) {
  for (int done = 0; done < bytes;) {
    const ssize_t count = transfer(done);
    if (count == 0) return EIO;
    if (count < 0 && errno != EINTR) return errno;
    if (count > 0) done += static_cast<int>(count);
  }
  return 0;
}

}  // namespace

ScratchFile::~ScratchFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void ScratchFile::open() {
  const char* const chosen = std::getenv("TMPDIR");  // NOLINT(concurrency-mt-unsafe): nothing changes the environment.
  folder_ = chosen != nullptr && *chosen != '\0' ? chosen : ::access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
  descriptor_ = ::open(folder_.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
  if (descriptor_ >= 0) return;
  std::string name = folder_ + "/plumbline-tiles-XXXXXX";  // Some file systems have no files without a name.
  descriptor_ = ::mkostemp(name.data(), O_CLOEXEC);
  if (descriptor_ < 0) fail(errno);
  ::unlink(name.c_str());
}

void ScratchFile::fail(int code) const {
  throw Error(
      fmt::format("cannot keep the far part of the dense map in {}: {}. Set TMPDIR to a folder with room for it",
                  folder_, std::generic_category().message(code)),
      Error::Kind::failed);
}

ScratchFile::Record ScratchFile::put(std::string_view bytes) {
  if (descriptor_ < 0) open();
  if (bytes.size() > LZ4_MAX_INPUT_SIZE) fail(EFBIG);
  Record record{.offset = size_, .bytes = static_cast<int>(bytes.size())};
  const int bound = LZ4_compressBound(record.bytes);
  const auto packed = std::make_unique_for_overwrite<char[]>(bound);
  record.packed_bytes = LZ4_compress_default(bytes.data(), packed.get(), static_cast<int>(bytes.size()), bound);

  std::vector<std::uint64_t>& gaps = gaps_[room_for(record.packed_bytes)];
  if (!gaps.empty()) record.offset = gaps.back();
  const int code = transfer_whole(record.packed_bytes, [&](int done) {
    return ::pwrite(descriptor_, &packed[done], record.packed_bytes - done, static_cast<off_t>(record.offset + done));
  });
  if (code != 0) fail(code);
  if (gaps.empty()) {
    size_ += room_for(record.packed_bytes);
  } else {
    gaps.pop_back();
  }
  return record;
}

std::string ScratchFile::get(const Record& record) const {
  const auto packed = std::make_unique_for_overwrite<char[]>(record.packed_bytes);
  const int code = transfer_whole(record.packed_bytes, [&](int done) {
    return ::pread(descriptor_, &packed[done], record.packed_bytes - done, static_cast<off_t>(record.offset + done));
  });
  if (code != 0) fail(code);
  std::string bytes(record.bytes, '\0');
  if (LZ4_decompress_safe(packed.get(), bytes.data(), record.packed_bytes, record.bytes) != record.bytes) fail(EIO);
  return bytes;
}

void ScratchFile::discard(Record& record) {
  if (record.packed_bytes > 0) gaps_[room_for(record.packed_bytes)].push_back(record.offset);
  record = {};
}

}  // namespace plumbline
