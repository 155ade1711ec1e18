// The ROS bag format 2.0: https://wiki.ros.org/Bags/Format/2.0
#include <fmt/format.h>

#include "recordings/bag/chunked_file.h"

namespace plumbline {
namespace {

// A run of `name=value`, each after its length.
std::optional<std::string_view> find_bag_field(std::string_view fields, std::string_view name) {
  for (ByteCursor cursor(fields); !cursor.rest().empty();) {
    const std::string_view field = cursor.counted();
    if (field.starts_with(name) && field.substr(name.size()).starts_with('=')) return field.substr(name.size() + 1);
  }
  return std::nullopt;
}

ByteCursor bag_field(std::string_view fields, std::string_view name) {
  if (const auto value = find_bag_field(fields, name)) return ByteCursor(*value);
  throw Error(fmt::format("a record lacks the field {}", name));
}

class Ros1Bag final : public ChunkedFile {
 public:
  using ChunkedFile::ChunkedFile;

 private:
  static constexpr std::string_view first_line = "#ROSBAG V2.0\n";
  enum Op : std::uint8_t { message_data = 2, chunk = 5, connection = 7 };

  static std::string_view counted_at(ByteSource& source, std::uint64_t offset) {
    return source.read(offset + 4, ByteCursor(source.read(offset, 4)).number<std::uint32_t>());
  }

  Outline read_outline(ByteSource& file) override {
    if (file.read(0, first_line.size()) != first_line)
      throw Error("only version 2.0 is supported; `rosbag fix` converts older ones");
    const std::string_view header = counted_at(file, first_line.size());
    if (find_bag_field(header, "encryptor").value_or("NoEncryptor").find("NoEncryptor") == std::string_view::npos) {
      throw Error("it is encrypted; run `rosbag decrypt` first");
    }
    const auto index = bag_field(header, "index_pos").number<std::uint64_t>();
    if (index == 0 || index > file.size()) return {first_line.size()};
    return {first_line.size(), index, true};
  }

  Record read_record(ByteSource& source, std::uint64_t offset) override {
    const std::string header(counted_at(source, offset));
    const std::uint64_t data_at = offset + 4 + header.size();
    Record record{.begin = data_at + 4};
    record.end = record.begin + ByteCursor(source.read(data_at, 4)).number<std::uint32_t>();
    const auto op = bag_field(header, "op").number<std::uint8_t>();
    if (op == message_data) {
      ByteCursor time = bag_field(header, "time");
      record.kind = Record::Kind::message;
      record.channel = bag_field(header, "conn").number<std::uint32_t>();
      record.log_time_ns = time.number<std::uint32_t>() * std::int64_t{1'000'000'000};
      record.log_time_ns += time.number<std::uint32_t>();
    } else if (op == chunk) {
      record.kind = Record::Kind::chunk;
      record.compression = bag_field(header, "compression").rest();
      if (record.compression == "none") record.compression.clear();
      record.is_unfinished = record.begin == record.end;  // The recorder fills in the size when the chunk is full.
    } else if (op == connection) {
      add_channel(bag_field(header, "conn").number<std::uint32_t>(),
                  {std::string(bag_field(header, "topic").rest()),
                   std::string(bag_field(counted_at(source, data_at), "type").rest()), "ros1"});
    }
    return record;
  }
};

}  // namespace

std::unique_ptr<Container> open_ros1_bag(const std::filesystem::path& file, const std::string& name) {
  return std::make_unique<Ros1Bag>(file, name);
}

}  // namespace plumbline
