// The sqlite3 storage of rosbag2: a table of topics and a table of messages.
#include <fmt/format.h>
#include <sqlite3.h>

#include <map>

#include "io/input_limits.h"
#include "plumbline/error.h"
#include "recordings/bag/container.h"
#include "recordings/bag/sqlite_salvage.h"

namespace plumbline {
namespace {

// "Immutable" reads a file without creating any beside it. It would miss what a recorder that died left in its log.
std::string sqlite_uri(const std::filesystem::path& file) {
  std::string uri = "file:";
  for (const unsigned char letter : file.lexically_normal().string()) uri += fmt::format("%{:02X}", letter);
  std::error_code no_log;
  const bool has_log = std::filesystem::file_size(file.string() + "-wal", no_log) > 0 && !no_log;
  return uri + (has_log ? "?mode=ro" : "?immutable=1");
}

class SqliteBag final : public Container {
 public:
  SqliteBag(const std::filesystem::path& file, std::string name) : name_(std::move(name)), salvage_(file) {
    sqlite3* opened = nullptr;
    const int code =
        sqlite3_open_v2(sqlite_uri(file).c_str(), &opened, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, nullptr);
    database_.reset(opened);
    if (code != SQLITE_OK) throw Error(fmt::format("cannot read {}: {}", name_, sqlite3_errstr(code)));
    sqlite3_db_config(opened, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);  // A view could run for ever.
    sqlite3_limit(opened, SQLITE_LIMIT_LENGTH, max_message_bytes);
    // Without this, SQLite refuses a file that is shorter than its header says. Nothing is written.
    sqlite3_exec(opened, "PRAGMA writable_schema = ON; PRAGMA trusted_schema = OFF", nullptr, nullptr, nullptr);
  }

  void scan(const MessageVisitor& visit, Warnings& warnings) override {
    Channels channels;
    std::int64_t last_id = INT64_MIN;
    try {
      channels = read_channels();
      const Query rows = prepare("SELECT rowid, topic_id, timestamp, length(data) FROM messages ORDER BY rowid");
      while (step(rows)) {
        const auto column = [&](int index) -> std::int64_t { return sqlite3_column_int64(rows.get(), index); };
        if (column(0) <= last_id) throw Error("its rows are out of order");
        const MessagePlace place{.block = static_cast<std::uint64_t>(column(0)),
                                 .size = static_cast<std::uint32_t>(column(3))};
        if (const auto channel = channels.find(column(1)); channel != channels.end()) {
          visit({channel->second, column(2), place, read_start(place, message_head_bytes)});
        }
        last_id = column(0);
      }
    } catch (const Error& error) {
      if (error.kind() == Error::Kind::failed) throw;
      warnings.add(
          fmt::format("{} is cut off, damaged or no ROS 2 bag ({}); what it holds is used", name_, error.what()));
      salvage_after(last_id, channels, visit);
    }
  }

  std::string read(const MessagePlace& place) override {
    if (place.size > max_message_bytes)
      throw Error(fmt::format("it is larger than the limit of {} MiB", max_message_bytes / mebibyte));
    return read_start(place, place.size);
  }

 private:
  using Query = std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>;

  using Channels = std::map<std::int64_t, Channel>;

  // The place of such a row has an offset.
  void salvage_after(std::int64_t last_id, const Channels& channels, const MessageVisitor& visit) {
    salvage_.scan([&](const SqliteSalvage::Row& row) {
      const auto channel = channels.find(row.topic_id);
      if (row.id <= last_id || channel == channels.end()) return;
      const MessagePlace place{.offset = row.cell, .size = static_cast<std::uint32_t>(row.size)};
      std::string head;
      try {
        head = read_start(place, message_head_bytes);
      } catch (const Error&) {
        return;  // The cut went through this one.
      }
      visit({channel->second, row.time_ns, place, std::move(head)});
    });
  }

  void require_ok(int code) const {
    if (code != SQLITE_OK) throw Error(sqlite3_errmsg(database_.get()));
  }

  Query prepare(const char* sql) const {
    sqlite3_stmt* query = nullptr;
    require_ok(sqlite3_prepare_v2(database_.get(), sql, -1, &query, nullptr));
    return {query, sqlite3_finalize};
  }

  [[nodiscard]] bool step(const Query& query) const {
    const int code = sqlite3_step(query.get());
    if (code != SQLITE_ROW && code != SQLITE_DONE) require_ok(code);
    return code == SQLITE_ROW;
  }

  [[nodiscard]] Channels read_channels() const {
    Channels channels;
    const Query rows = prepare(
        "SELECT id, substr(name, 1, 1024), substr(type, 1, 1024), substr(serialization_format, 1, 16) FROM topics");
    for (std::size_t count = 0; count < max_bag_channels && step(rows); ++count) {
      const auto text = [&](int index) {
        const auto* const letters = reinterpret_cast<const char*>(sqlite3_column_text(rows.get(), index));
        return std::string(letters != nullptr ? letters : "");
      };
      channels[sqlite3_column_int64(rows.get(), 0)] = {text(1), text(2), text(3)};
    }
    return channels;
  }

  [[nodiscard]] std::string read_start(const MessagePlace& place, std::size_t count) {
    if (place.offset != 0) return salvage_.read(place.offset, count);
    sqlite3_blob* opened = nullptr;
    require_ok(sqlite3_blob_open(database_.get(), "main", "messages", "data", static_cast<sqlite3_int64>(place.block),
                                 0, &opened));
    const std::unique_ptr<sqlite3_blob, int (*)(sqlite3_blob*)> blob(opened, sqlite3_blob_close);
    std::string bytes(std::min<std::size_t>(count, place.size), '\0');
    require_ok(sqlite3_blob_read(opened, bytes.data(), static_cast<int>(bytes.size()), 0));
    return bytes;
  }

  std::string name_;
  SqliteSalvage salvage_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_{nullptr, sqlite3_close};
};

}  // namespace

std::unique_ptr<Container> open_sqlite_bag(const std::filesystem::path& file, const std::string& name) {
  return std::make_unique<SqliteBag>(file, name);
}

}  // namespace plumbline
