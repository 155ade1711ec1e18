#include "recordings/spool.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <system_error>

#include "io/input_limits.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

[[noreturn]] void fail_to_spool(int code) {
  throw Error(fmt::format("cannot keep a long list in a temporary file: {}. Set TMPDIR to a folder with room for it",
                          std::generic_category().message(code)),
              Error::Kind::failed);
}

}  // namespace

std::uint64_t Spool::append(std::string_view bytes) {
  if (newest_.size() + bytes.size() > mebibyte) write_out();
  newest_ += bytes;
  return written_ + newest_.size() - bytes.size();
}

void Spool::write_out() {
  if (!file_) {
    std::error_code error;
    std::string name = (std::filesystem::temp_directory_path(error) / "plumbline-list-XXXXXX").string();
    if (error) fail_to_spool(error.value());
    const int descriptor = ::mkstemp(name.data());
    if (descriptor < 0) fail_to_spool(errno);
    ::unlink(name.c_str());
    file_.reset(::fdopen(descriptor, "wb"));
  }
  if (!file_ || std::fwrite(newest_.data(), 1, newest_.size(), file_.get()) != newest_.size() ||
      std::fflush(file_.get()) != 0) {
    fail_to_spool(errno);
  }
  written_ += newest_.size();
  newest_.clear();
}

std::string Spool::read(std::uint64_t offset, std::size_t count) const {
  std::string bytes(std::min<std::uint64_t>(count, written_ - std::min(offset, written_)), '\0');
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t got =
        ::pread(::fileno(file_.get()), &bytes[done], bytes.size() - done, static_cast<off_t>(offset + done));
    if (got <= 0 && (got == 0 || errno != EINTR)) fail_to_spool(got == 0 ? EIO : errno);
    done += std::max<ssize_t>(got, 0);
  }
  if (bytes.size() < count) bytes.append(newest_, offset + bytes.size() - written_, count - bytes.size());
  return bytes;
}

}  // namespace plumbline
