#pragma once

#include <deque>
#include <map>
#include <optional>

#include "recordings/bag/container.h"
#include "recordings/bag/decompression.h"

namespace plumbline {

// What ROS 1 bags and MCAP have in common: a run of records, some of which are chunks that hold further records.
class ChunkedFile : public Container {
 public:
  ChunkedFile(const std::filesystem::path& file, std::string name) : file_(file), name_(std::move(name)) {}

  void scan(const MessageVisitor& visit, Warnings& warnings) final;
  std::string read(const MessagePlace& place) final;

 protected:
  struct Record {
    enum class Kind { other, message, chunk, last } kind = Kind::other;
    std::uint64_t begin = 0;  // Of a message's data, or of a chunk's records.
    std::uint64_t end = 0;    // Of the whole record. It may lie beyond the end of the file.

    std::uint32_t channel = 0;
    std::int64_t log_time_ns = 0;

    std::string compression;  // Empty for none.
    std::uint32_t crc = 0;    // Of the expanded records. Zero for none.
    bool is_unfinished = false;
  };

  // Where the records begin, and where those at the end do that repeat the channels.
  struct Outline {
    std::uint64_t first_record = 0;
    std::optional<std::uint64_t> summary;
    bool was_closed = false;
  };

  virtual Outline read_outline(ByteSource& file) = 0;

  // Throws an Error if the record is malformed. One that describes a channel calls add_channel().
  virtual Record read_record(ByteSource& source, std::uint64_t offset) = 0;
  void add_channel(std::uint32_t id, Channel channel);

 private:
  struct Scan;
  using Expanded = std::shared_ptr<const std::string>;

  [[nodiscard]] bool holds_whole(const Record& chunk) const {
    return !chunk.is_unfinished && chunk.end <= file_.size();
  }
  void scan_records(ByteSource& source, std::uint64_t block, std::uint64_t& offset, Scan& scan);
  std::uint64_t scan_chunk(std::uint64_t offset, const Record& chunk, Scan& scan);
  Expanded expand(std::uint64_t offset, const Record& chunk, ExpansionBudget& budget);

  BinaryFile file_;
  std::string name_;
  std::map<std::uint32_t, Channel> channels_;
  std::deque<std::pair<std::uint64_t, Expanded>> recent_chunks_;
};

}  // namespace plumbline
