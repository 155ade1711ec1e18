#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace plumbline {

// Compressed records in a file without a name, so that nothing is left of it however the process ends. It is made at
// the first put(): in TMPDIR, or else in /var/tmp, since /tmp is often held in memory.
class ScratchFile {
 public:
  struct Record {
    std::uint64_t offset = 0;
    int packed_bytes = 0;  // Zero for no record.
    int bytes = 0;
  };

  ScratchFile() = default;
  ~ScratchFile();
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;

  // Both throw an Error that names the folder.
  [[nodiscard]] Record put(std::string_view bytes);
  [[nodiscard]] std::string get(const Record& record) const;
  // Its room goes to a later record of about its size.
  void discard(Record& record);

  [[nodiscard]] std::uint64_t size() const { return size_; }

 private:
  void open();
  [[noreturn]] void fail(int code) const;

  std::string folder_;
  int descriptor_ = -1;
  std::uint64_t size_ = 0;
  std::map<std::uint64_t, std::vector<std::uint64_t>> gaps_;  // Offsets, by their room.
};

}  // namespace plumbline
