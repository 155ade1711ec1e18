#include "recordings/bag/sqlite_salvage.h"

#include "io/input_limits.h"

namespace plumbline {
namespace {

// Seven bits a byte, the high ones first. The ninth byte has eight.
std::uint64_t take_varint(ByteCursor& cursor) {
  std::uint64_t value = 0;
  for (int i = 0; i < 8; ++i) {
    const auto byte = cursor.number<std::uint8_t>();
    value = value << 7 | (byte & 0x7F);
    if (byte < 0x80) return value;
  }
  return value << 8 | cursor.number<std::uint8_t>();
}

// Neither an id nor a time is negative. The types 8 and 9 are the constants 0 and 1.
std::int64_t take_integer(ByteCursor& cursor, std::uint64_t serial_type) {
  constexpr std::array<int, 7> sizes = {0, 1, 2, 3, 4, 6, 8};
  if (serial_type == 8 || serial_type == 9) return static_cast<std::int64_t>(serial_type) - 8;
  if (serial_type >= sizes.size()) throw Error("that is no message");
  std::uint64_t value = 0;
  for (const unsigned char byte : cursor.take(sizes[serial_type])) value = value << 8 | byte;
  return static_cast<std::int64_t>(value);
}

}  // namespace

struct SqliteSalvage::Cell {
  Row row;
  std::string data;  // As much as the page itself holds.
  std::uint32_t overflow_page = 0;
};

void SqliteSalvage::read_header() {
  ByteCursor header(file_.read(16, 5), std::endian::big);
  const auto size = header.number<std::uint16_t>();
  if (size != 1 && size < 512) throw Error("its header is damaged");
  page_bytes_ = size == 1 ? 65536 : size;
  usable_bytes_ = page_bytes_ - static_cast<std::uint8_t>(header.rest().back());
}

SqliteSalvage::Cell SqliteSalvage::read_cell(std::uint64_t offset) {
  ByteCursor cell(file_.read(offset, page_bytes_ - offset % page_bytes_), std::endian::big);
  const std::uint64_t payload = take_varint(cell), most = usable_bytes_ - 35,
                      least = (usable_bytes_ - 12) * 32 / 255 - 23;
  const auto id = static_cast<std::int64_t>(take_varint(cell));
  const std::uint64_t fitting = least + (payload - least) % (usable_bytes_ - 4);
  ByteCursor record(cell.take(payload <= most ? payload : fitting <= most ? fitting : least));

  // The size of the header, then the types of id, topic_id, timestamp and data.
  ByteCursor types(record.take(take_varint(record) - 1));
  take_integer(record, take_varint(types));
  const std::int64_t topic_id = take_integer(record, take_varint(types)),
                     time_ns = take_integer(record, take_varint(types));
  const std::uint64_t data_type = take_varint(types), size = (data_type - 12) / 2;
  if (data_type % 2 != 0 || size > max_message_bytes || !types.rest().empty()) throw Error("that is no message");
  return {{id, topic_id, time_ns, offset, size},
          std::string(record.rest()),
          payload <= most ? 0 : cell.number<std::uint32_t>()};
}

void SqliteSalvage::scan(const std::function<void(const Row&)>& visit) {
  constexpr char table_leaf = 13;
  read_header();
  for (std::uint64_t page = page_bytes_; file_.holds(page, page_bytes_); page += page_bytes_) {
    const std::string bytes(file_.read(page, page_bytes_));
    if (bytes[0] != table_leaf) continue;
    ByteCursor header(std::string_view(bytes).substr(3), std::endian::big);
    const std::size_t cells = std::min<std::size_t>(header.number<std::uint16_t>(), page_bytes_ / 8);
    header.take(3);
    for (std::size_t i = 0; i < cells; ++i) {
      std::optional<Row> row;
      try {
        row = read_cell(page + header.number<std::uint16_t>() % page_bytes_).row;
      } catch (const Error&) {
        break;  // The page is another table's.
      }
      visit(*row);
    }
  }
}

std::string SqliteSalvage::read(std::uint64_t cell, std::uint64_t count) {
  read_header();
  auto [row, data, page] = read_cell(cell);
  count = std::min(count, row.size);
  if (count > file_.size()) throw Error("its end is lost");
  while (data.size() < count) {
    if (page == 0) throw Error("its end is lost");
    ByteCursor overflow(file_.read((page - 1) * page_bytes_, usable_bytes_), std::endian::big);
    page = overflow.number<std::uint32_t>();
    data += overflow.rest();
  }
  data.resize(count);
  return data;
}

}  // namespace plumbline
