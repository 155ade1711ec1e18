#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

namespace plumbline {

// Bytes that are written once and read by place, and that take at most a mebibyte of memory. The rest waits in a
// nameless file in TMPDIR.
class Spool {
 public:
  // Returns the offset. Throws an Error if the file cannot be written.
  std::uint64_t append(std::string_view bytes);

  [[nodiscard]] std::string read(std::uint64_t offset, std::size_t count) const;

 private:
  void write_out();

  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, std::fclose};
  std::uint64_t written_ = 0;
  std::string newest_;
};

}  // namespace plumbline
