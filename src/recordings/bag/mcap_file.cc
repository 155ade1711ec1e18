// MCAP: https://mcap.dev/spec
#include "recordings/bag/chunked_file.h"

namespace plumbline {
namespace {

class McapFile final : public ChunkedFile {
 public:
  using ChunkedFile::ChunkedFile;

 private:
  enum Op : std::uint8_t { invalid = 0, footer = 2, schema = 3, channel = 4, message = 5, chunk = 6, data_end = 15 };
  static constexpr std::uint64_t prefix_bytes = 9;  // The opcode and the length.

  Outline read_outline(ByteSource& file) override {
    constexpr std::uint64_t tail_bytes = 20 + mcap_signature.size();  // The footer's fields, and the magic again.
    Outline outline{mcap_signature.size()};
    if (file.size() < mcap_signature.size() + tail_bytes) return outline;
    const std::string_view tail = file.read(file.size() - tail_bytes, tail_bytes);
    outline.was_closed = tail.ends_with(mcap_signature);
    const auto summary = ByteCursor(tail).number<std::uint64_t>();
    if (outline.was_closed && summary != 0) outline.summary = summary;
    return outline;
  }

  Record read_record(ByteSource& source, std::uint64_t offset) override {
    constexpr std::uint64_t message_header_bytes = 22, max_length = std::uint64_t{1} << 62, leading_bytes = 4096;
    ByteCursor prefix(source.read(offset, prefix_bytes));
    const auto op = prefix.number<std::uint8_t>();
    const auto length = prefix.number<std::uint64_t>();
    if (op == invalid || length > max_length) throw Error("that is no record");
    const std::uint64_t content = offset + prefix_bytes;
    Record record{.begin = content, .end = content + length};

    // Records may grow new fields at their end. Those that matter here all come first.
    const std::string_view leading = source.read(content, std::min({length, leading_bytes, source.size() - content}));
    ByteCursor fields(leading);
    if (op == footer || op == data_end) {
      record.kind = Record::Kind::last;
    } else if (op == schema) {
      const auto id = fields.number<std::uint16_t>();
      if (id != 0) schema_names_[id] = fields.counted();
    } else if (op == channel) {
      const auto id = fields.number<std::uint16_t>();
      const std::string& type = schema_names_[fields.number<std::uint16_t>()];
      add_channel(id, {std::string(fields.counted()), type, std::string(fields.counted())});
    } else if (op == message) {
      ByteCursor header(fields.take(message_header_bytes));
      record.kind = Record::Kind::message;
      record.channel = header.number<std::uint16_t>();
      header.take(4);  // The sequence number.
      record.log_time_ns = header.number<std::int64_t>();
      record.begin += message_header_bytes;
    } else if (op == chunk) {
      fields.take(24);  // Two times, and the expanded size.
      record.kind = Record::Kind::chunk;
      record.crc = fields.number<std::uint32_t>();
      record.compression = fields.counted();
      const auto records_length = fields.number<std::uint64_t>();
      record.begin += leading.size() - fields.rest().size();
      if (records_length != record.end - record.begin) throw Error("the two lengths of a chunk differ");
    }
    return record;
  }

  std::map<std::uint16_t, std::string> schema_names_;
};

}  // namespace

std::unique_ptr<Container> open_mcap(const std::filesystem::path& file, const std::string& name) {
  return std::make_unique<McapFile>(file, name);
}

}  // namespace plumbline
