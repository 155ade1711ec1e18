#include "recordings/bag/chunked_file.h"

#include <fmt/format.h>
#include <libdeflate.h>

#include "io/input_limits.h"

namespace plumbline {
namespace {

void check_crc(std::string_view bytes, std::uint32_t crc) {
  if (crc != 0 && libdeflate_crc32(0, bytes.data(), bytes.size()) != crc) throw Error("its checksum is wrong");
}

}  // namespace

struct ChunkedFile::Scan {
  const MessageVisitor& visit;
  Warnings& warnings;
  ExpansionBudget budget;
};

void ChunkedFile::add_channel(std::uint32_t id, Channel channel) {
  constexpr std::size_t max_name_bytes = 1024;
  if (channels_.size() >= max_bag_channels) throw Error("there are too many channels");
  if (channel.topic.size() + channel.type.size() + channel.serialization.size() > max_name_bytes)
    throw Error("a channel's name is too long");
  channels_.insert_or_assign(id, std::move(channel));  // A summary may repeat a channel without its type.
}

void ChunkedFile::scan(const MessageVisitor& visit, Warnings& warnings) {
  std::uint64_t offset = 0;
  try {
    const Outline outline = read_outline(file_);
    try {
      // Should the chunk that introduces a channel be damaged, its later messages are still known.
      for (offset = outline.summary.value_or(file_.size()); offset < file_.size();)
        offset = read_record(file_, offset).end;
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch): the scan comes to this place too, and reports it.
    }
    Scan state{visit, warnings, ExpansionBudget(file_.size())};
    scan_records(file_, 0, offset = outline.first_record, state);
    if (!outline.was_closed) warnings.add(fmt::format("{} was cut off, or never closed; what it holds is used", name_));
  } catch (const Error& error) {
    if (error.kind() == Error::Kind::failed) throw;
    warnings.add(fmt::format("{} is cut off or damaged at byte {} of {} ({}); what comes before is used", name_, offset,
                             file_.size(), error.what()));
  }
}

void ChunkedFile::scan_records(ByteSource& source, std::uint64_t block, std::uint64_t& offset, Scan& scan) {
  while (offset < source.size()) {
    const Record record = read_record(source, offset);
    if (record.kind == Record::Kind::last) return;
    if (record.kind == Record::Kind::chunk) {
      if (block != 0) throw Error("a chunk holds another");
      offset = scan_chunk(offset, record, scan);
      continue;
    }
    if (record.end > source.size()) throw Error("the data ends too early");
    if (record.kind == Record::Kind::message) {
      const std::uint64_t size = record.end - record.begin;
      const auto channel = channels_.find(record.channel);
      if (channel == channels_.end() || size > max_message_bytes) {
        scan.warnings.add_repeating(
            fmt::format("messages of {} were skipped", name_),
            fmt::format("{}: skipped a message that {}", name_,
                        size > max_message_bytes ? "is larger than the limit" : "has no known channel"));
      } else {
        scan.visit({channel->second,
                    record.log_time_ns,
                    {block, record.begin, static_cast<std::uint32_t>(size)},
                    std::string(source.read(record.begin, std::min<std::uint64_t>(size, message_head_bytes)))});
      }
    }
    offset = record.end;
  }
}

// Returns where to go on. Plain records are scanned where they lie, so that their pixels need not be read.
std::uint64_t ChunkedFile::scan_chunk(std::uint64_t offset, const Record& chunk, Scan& scan) {
  const bool is_whole = holds_whole(chunk);
  try {
    if (chunk.compression.empty()) {
      const std::uint64_t size = chunk.end - chunk.begin;
      if (is_whole && chunk.crc != 0 && size <= max_message_bytes) check_crc(file_.read(chunk.begin, size), chunk.crc);
      return chunk.begin;
    }
    const Expanded records = expand(offset, chunk, scan.budget);
    BytesInMemory source(*records);
    std::uint64_t inner_offset = 0;
    scan_records(source, offset, inner_offset, scan);
  } catch (const Error& error) {
    if (error.kind() == Error::Kind::failed) throw;
    scan.budget.spend(1);  // Ends the scan if that was the fault.
    if (is_whole) {
      scan.warnings.add_repeating(fmt::format("chunks of {} were skipped", name_),
                                  fmt::format("{}: skipped the chunk at byte {}: {}", name_, offset, error.what()));
    }
  }
  if (!is_whole) throw Error("the last chunk is unfinished");
  return chunk.end;
}

ChunkedFile::Expanded ChunkedFile::expand(std::uint64_t offset, const Record& chunk, ExpansionBudget& budget) {
  // The two images of a frame seldom lie further apart than this.
  constexpr std::size_t max_chunks = 4, max_cached_bytes = 64 * mebibyte;
  std::size_t cached_bytes = 0;
  for (const auto& [block, records] : recent_chunks_) cached_bytes += records->size();
  while (recent_chunks_.size() >= max_chunks || cached_bytes > max_cached_bytes) {
    cached_bytes -= recent_chunks_.front().second->size();
    recent_chunks_.pop_front();
  }

  const bool is_whole = holds_whole(chunk);
  std::string records;
  const bool is_sound = decompress(chunk.compression, file_, chunk.begin, is_whole ? chunk.end : file_.size(),
                                   [&](std::string_view piece) {
                                     budget.spend(piece.size());
                                     append_within_limit(records, piece);
                                   });
  if (is_whole && !is_sound) throw Error(fmt::format("its {} data is damaged", chunk.compression));
  if (is_whole) check_crc(records, chunk.crc);
  return recent_chunks_.emplace_back(offset, std::make_shared<const std::string>(std::move(records))).second;
}

std::string ChunkedFile::read(const MessagePlace& place) {
  if (place.block == 0) return std::string(file_.read(place.offset, place.size));
  Expanded records;
  for (const auto& [block, cached] : recent_chunks_) {
    if (block == place.block) records = cached;
  }
  if (ExpansionBudget budget(file_.size()); !records)
    records = expand(place.block, read_record(file_, place.block), budget);
  return std::string(BytesInMemory(*records).read(place.offset, place.size));
}

}  // namespace plumbline
