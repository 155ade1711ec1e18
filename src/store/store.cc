#include "store/store.h"

#include <fmt/format.h>
#include <libdeflate.h>
#include <sqlite3.h>

#include <algorithm>
#include <bit>
#include <system_error>

#include "plumbline/error.h"
#include "store/migration.h"

namespace plumbline::stored {
namespace {

constexpr int max_row_bytes = 1 << 29;
constexpr int max_sql_bytes = 10000;
constexpr int max_schema_steps = 100000;
constexpr int patience_ms = 10000;  // With a lock that another process holds.

// Each page costs several system calls, and about half of one is wasted beside each long row.
unsigned page_bytes_for(unsigned image_pixels) {
  constexpr unsigned pixels_per_byte = 32, least = 2048, most = 16384;
  return std::clamp(std::bit_floor(image_pixels / pixels_per_byte), least, most);
}

std::string_view name_of(Part part) { return part_names[static_cast<int>(part)]; }

constexpr std::array<std::string_view, 11> tables_of_format_1{"rigs",      "options", "keyframes", "features",
                                                              "landmarks", "patches", "removed",   "frames",
                                                              "inertial",  "colour",  "depth"};
constexpr std::string_view total_definition = "CREATE TABLE total (checksum INTEGER NOT NULL)";

// The checksum stands before the data, so that reading it does not walk through a long row.
std::string definition_of(std::string_view table, int format = format_version) {
  return fmt::format("CREATE TABLE {} (id INTEGER PRIMARY KEY, {}data BLOB NOT NULL)", table,
                     format == 1 ? "" : "checksum INTEGER NOT NULL, ");
}

std::int64_t checksum_of(std::string_view table, int id, std::string_view data) {
  const std::string place = fmt::format("{} {} ", table, id);
  const std::uint32_t of_place = libdeflate_crc32(0, place.data(), place.size());
  return data.empty() ? of_place : libdeflate_crc32(of_place, data.data(), data.size());
}

// What a row adds to the file's total.
std::int64_t share_in_total(std::string_view table, int id, std::int64_t checksum) {
  return checksum_of(table, id, std::to_string(checksum));
}

std::string_view column_bytes(sqlite3_stmt* statement, int column) {
  const auto* const data = static_cast<const char*>(sqlite3_column_blob(statement, column));
  return {data, static_cast<std::size_t>(sqlite3_column_bytes(statement, column))};
}

// Pages that point to each other more than once would let a small file yield rows without end.
int id_after(int previous, sqlite3_stmt* query, std::string_view table) {
  const std::int64_t id = sqlite3_column_int64(query, 0);
  if (id <= previous || id > max_id) damaged(fmt::format("its table '{}' has the id {}", table, id));
  return static_cast<int>(id);
}

std::filesystem::path side_file(const std::filesystem::path& file, std::string_view suffix) {
  return file.string().append(suffix);
}

[[noreturn]] void refuse_foreign(std::string_view what) {
  throw Error(fmt::format("it is {}, not a plumbline atlas. Give the atlas.plumb that a run wrote", what));
}

}  // namespace

void damaged(std::string_view what) {
  throw Error(fmt::format("it is damaged ({}). Use another copy, or map the place again", what));
}

// A recording ends as one plain file, which needs no side files to be read. If that fails, as on a full disk, the log
// stays beside it and nothing is lost.
void Store::Close::operator()(sqlite3* connection) const {
  if (is_recording) {
    sqlite3_busy_timeout(connection, 0);
    sqlite3_exec(connection, "PRAGMA incremental_vacuum", nullptr, nullptr, nullptr);
    sqlite3_exec(connection, "PRAGMA journal_mode = DELETE", nullptr, nullptr, nullptr);
  }
  sqlite3_close(connection);
}

// An absolute path cannot be mistaken for a URI or for ":memory:".
Store::Store(const std::filesystem::path& file, int flags) {
  const std::string name = file.empty() ? "" : std::filesystem::absolute(file).string();
  sqlite3* connection = nullptr;
  const int code = sqlite3_open_v2(name.c_str(), &connection, flags, nullptr);
  connection_.reset(connection);
  check(code);
  sqlite3_busy_timeout(connection, patience_ms);
  sqlite3_limit(connection, SQLITE_LIMIT_LENGTH, max_row_bytes);
  sqlite3_limit(connection, SQLITE_LIMIT_SQL_LENGTH, max_sql_bytes);
  for (const int feature :
       {SQLITE_DBCONFIG_ENABLE_TRIGGER, SQLITE_DBCONFIG_ENABLE_VIEW, SQLITE_DBCONFIG_TRUSTED_SCHEMA}) {
    sqlite3_db_config(connection, feature, 0, nullptr);
  }
}

Store Store::read(const std::filesystem::path& file) {
  std::error_code error;
  const std::filesystem::file_status status = std::filesystem::status(file, error);
  if (error) throw Error(fmt::format("{}. Give the atlas.plumb that a run wrote", error.message()));
  if (!is_regular_file(status)) refuse_foreign(is_directory(status) ? "a folder" : "a device or a pipe");

  Store store(file, SQLITE_OPEN_READONLY);
  store.check_header(file);
  // SQLite reads the schema by itself, so nothing else would stop it in one that has no end.
  sqlite3_progress_handler(store.connection_.get(), max_schema_steps, [](void*) { return 1; }, nullptr);
  store.run("PRAGMA cell_size_check = ON");
  store.run("BEGIN");
  store.check_format();
  sqlite3_progress_handler(store.connection_.get(), 0, nullptr, nullptr);
  if (store.format_ == format_version) {
    store.check_total();
    return store;
  }
  Store current = draft();
  migrate_from_format_1(store, current);
  current.migrated_bytes_ = store.size_bytes();
  return current;
}

Store Store::draft(const std::filesystem::path& file, int image_pixels) {
  Store store(file, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
  store.run(fmt::format("PRAGMA page_size = {}", page_bytes_for(image_pixels)));
  store.run("PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF");
  store.transaction([&] {
    store.run(fmt::format("PRAGMA application_id = {}; PRAGMA user_version = {}", application_id, format_version));
    for (const std::string_view table : part_names) store.run(definition_of(table));
    store.run(fmt::format("{}; INSERT INTO total VALUES (0)", total_definition));
  });
  return store;
}

// With a write-ahead log, a transaction does not wait for the disk, and readers do not hold up the recording.
Store Store::record(const std::filesystem::path& file) {
  Store store(file, SQLITE_OPEN_READWRITE);
  store.run("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = FAST");
  store.check_format();  // The first read also takes the lock by which settle() knows that the file is in use.
  store.connection_.get_deleter().is_recording = true;
  return store;
}

// SQLite would apply an old log to whichever file next bears the name.
void Store::settle(const std::filesystem::path& file) {
  std::error_code error;
  const std::filesystem::path log = side_file(file, "-wal"), journal = side_file(file, "-journal");
  if (is_regular_file(file, error) && (exists(log, error) || exists(journal, error))) {
    const Store store(file, SQLITE_OPEN_READWRITE);
    sqlite3_busy_timeout(store.connection_.get(), 0);
    const int code = sqlite3_exec(store.connection_.get(), "PRAGMA journal_mode = DELETE", nullptr, nullptr, nullptr);
    if (code != SQLITE_NOTADB && code != SQLITE_CORRUPT) store.check(code);
  }
  for (const std::filesystem::path& side : {log, journal, side_file(file, "-shm")}) remove(side, error);
}

void Store::check(int code) const {
  if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE) return;
  const std::string_view reason = sqlite3_errstr(code);
  switch (code) {
    case SQLITE_FULL:
    case SQLITE_IOERR:
      throw Error(fmt::format("{}. Check that the disk has space and works", reason), Error::Kind::failed);
    case SQLITE_NOMEM:
      throw Error("there is not enough memory", Error::Kind::failed);
    case SQLITE_BUSY:
    case SQLITE_LOCKED:
      throw Error("another run is using it. Wait for that to end, or choose another place", Error::Kind::failed);
    case SQLITE_CANTOPEN:
    case SQLITE_PERM:
    case SQLITE_READONLY:
      throw Error(fmt::format("{}. Check the permissions of the file and of its folder", reason));
    default:
      damaged(reason);
  }
}

// SQLite calls a truncated file malformed, or does not notice. The header is read through its own handle, since
// closing a second one would drop the locks that this process holds on the file.
void Store::check_header(const std::filesystem::path& file) {
  sqlite3_file* handle = nullptr;
  check(sqlite3_file_control(connection_.get(), "main", SQLITE_FCNTL_FILE_POINTER, static_cast<void*>(&handle)));
  std::array<char, 100> header{};
  sqlite3_int64 size = 0;
  handle->pMethods->xFileSize(handle, &size);
  handle->pMethods->xRead(handle, header.data(), header.size(), 0);
  const auto big_endian = [&](int offset, int bytes) {
    std::int64_t value = 0;
    for (int i = 0; i < bytes; ++i) value = value * 256 + static_cast<std::uint8_t>(header[offset + i]);
    return value;
  };

  constexpr std::string_view signature = "SQLite format 3";
  constexpr int page_size_at = 16, write_version_at = 18, page_count_at = 28, application_id_at = 68;
  constexpr char version_with_log = 2;
  if (size == 0) refuse_foreign("an empty file");
  if (!std::string_view(header.data(), header.size()).starts_with(signature.substr(0, size))) {
    refuse_foreign("a file of another kind");
  }
  const bool has_header = size >= std::ssize(header);
  if (has_header && big_endian(application_id_at, 4) != application_id) refuse_foreign("another program's database");

  std::error_code error;
  const bool has_log = exists(side_file(canonical(file, error), "-wal"), error);  // It may hold the last pages.
  const std::int64_t page_bytes = big_endian(page_size_at, 2) == 1 ? 65536 : big_endian(page_size_at, 2);
  if (!has_header || (!has_log && size < page_bytes * big_endian(page_count_at, 4))) {
    const bool needs_log = header[write_version_at] == version_with_log;
    throw Error(fmt::format("it is truncated: it ends after {} bytes. Copy it again{}", size,
                            needs_log ? ", with the -wal file that lies beside it" : ""));
  }
}

void Store::check_format() {
  const std::int64_t version = number("PRAGMA user_version");
  if (version > format_version) {
    throw Error(
        fmt::format("a newer plumbline wrote it, in format {}; this one reads up to format {}. Update plumbline",
                    version, format_version));
  }
  if (version < 1) damaged("it has no format version");

  format_ = static_cast<int>(version);

  // No view, computed column or virtual table can stand in for a table, so a query runs no code from the file.
  const auto expect_table = [&](std::string_view table, std::string_view definition) {
    const Statement query = prepare(fmt::format("SELECT sql FROM sqlite_master WHERE name = '{}'", table));
    const bool is_defined = step(query) && column_bytes(query.get(), 0) == definition;
    if (!is_defined || step(query)) damaged(fmt::format("its table '{}' is missing or altered", table));
  };
  if (format_ == 1) {
    for (const std::string_view table : tables_of_format_1) expect_table(table, definition_of(table, 1));
  } else {
    for (const std::string_view table : part_names) expect_table(table, definition_of(table));
    expect_table("total", total_definition);
  }
}

void Store::check_total() {
  std::int64_t total = 0;
  for (std::size_t index = 0; index < part_names.size(); ++index) {
    const std::string_view table = part_names[index];
    const Statement query = prepare(fmt::format("SELECT id, checksum FROM {} NOT INDEXED ORDER BY id", table));
    for (int id = -1; step(query);) {
      id = listed_[index].emplace_back(id_after(id, query.get(), table));
      total += share_in_total(table, id, sqlite3_column_int64(query.get(), 1));
    }
  }
  if (total != number("SELECT checksum FROM total")) damaged("a row is missing or out of place");
}

Store::Statement Store::prepare(const std::string& sql) {
  sqlite3_stmt* statement = nullptr;
  check(sqlite3_prepare_v2(connection_.get(), sql.c_str(), -1, &statement, nullptr));
  return {statement, sqlite3_finalize};
}

bool Store::step(const Statement& statement) {
  const int code = sqlite3_step(statement.get());
  check(code);
  return code == SQLITE_ROW;
}

void Store::run(const std::string& sql) {
  check(sqlite3_exec(connection_.get(), sql.c_str(), nullptr, nullptr, nullptr));
}

std::int64_t Store::number(const std::string& sql) {
  const Statement query = prepare(sql);
  return step(query) ? sqlite3_column_int64(query.get(), 0) : 0;
}

void Store::transaction(const std::function<void()>& work) {
  if (sqlite3_get_autocommit(connection_.get()) == 0) return work();
  run("BEGIN");
  try {
    work();
    run("COMMIT");
  } catch (...) {
    sqlite3_exec(connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
    throw;
  }
}

std::int64_t Store::share_of_row(Part part, int id) {
  const Statement query = prepare(fmt::format("SELECT checksum FROM {} WHERE id = {}", name_of(part), id));
  return step(query) ? share_in_total(name_of(part), id, sqlite3_column_int64(query.get(), 0)) : 0;
}

void Store::add_to_total(std::int64_t change) { run(fmt::format("UPDATE total SET checksum = checksum + {}", change)); }

void Store::put(Part part, int id, std::string_view data) {
  const std::int64_t checksum = checksum_of(name_of(part), id, data);
  transaction([&] {
    add_to_total(share_in_total(name_of(part), id, checksum) - share_of_row(part, id));
    const Statement insert = prepare(fmt::format("REPLACE INTO {} VALUES ({}, {}, ?)", name_of(part), id, checksum));
    check(sqlite3_bind_blob64(insert.get(), 1, data.empty() ? "" : data.data(), data.size(), nullptr));
    step(insert);
  });
}

void Store::erase(Part part, int id) {
  transaction([&] {
    const std::int64_t share = share_of_row(part, id);
    run(fmt::format("DELETE FROM {} WHERE id = {}", name_of(part), id));
    if (share != 0) add_to_total(-share);
  });
}

// Of a query for all columns.
std::string_view Store::checked_data(const Statement& query, std::string_view table, int id) const {
  if (format_ == 1) return column_bytes(query.get(), 1);
  const std::string_view data = column_bytes(query.get(), 2);
  if (sqlite3_column_int64(query.get(), 1) != checksum_of(table, id, data))
    damaged(fmt::format("row {} of its table '{}' fails its checksum", id, table));
  return data;
}

std::optional<std::string> Store::get(Part part, int id) {
  const Statement query = prepare(fmt::format("SELECT * FROM {} NOT INDEXED WHERE id = {}", name_of(part), id));
  if (step(query)) return std::string(checked_data(query, name_of(part), id));
  if (std::ranges::binary_search(listed_[static_cast<int>(part)], id))
    damaged(fmt::format("row {} of its table '{}' is out of place", id, name_of(part)));
  return std::nullopt;
}

std::vector<int> Store::ids(Part part) {
  const Statement query = prepare(fmt::format("SELECT id FROM {} NOT INDEXED ORDER BY id", name_of(part)));
  std::vector<int> ids;
  while (step(query)) ids.push_back(id_after(ids.empty() ? -1 : ids.back(), query.get(), name_of(part)));
  return ids;
}

void Store::for_each(Part part, const std::function<void(int, std::string_view)>& visit) {
  for_each_in(name_of(part), visit);
}

void Store::for_each_in(std::string_view table, const std::function<void(int, std::string_view)>& visit) {
  const std::uint64_t file_bytes = number("PRAGMA page_count") * number("PRAGMA page_size");
  const Statement query = prepare(fmt::format("SELECT * FROM {} NOT INDEXED ORDER BY id", table));
  std::uint64_t bytes = 0;
  for (int id = -1; step(query);) {
    id = id_after(id, query.get(), table);
    const std::string_view data = checked_data(query, table, id);
    bytes += data.size();
    if (bytes > file_bytes) damaged(fmt::format("its table '{}' is larger than the file", table));
    visit(id, data);
  }
}

void Store::copy_to(Store& other) {
  const auto copy_rows = [&] {
    for (int index = 0; index < std::ssize(part_names); ++index) {
      const auto part = static_cast<Part>(index);
      for_each(part, [&](int id, std::string_view data) { other.put(part, id, data); });
    }
  };
  transaction([&] { other.transaction(copy_rows); });
}

void Store::sync() { run("PRAGMA wal_checkpoint(PASSIVE)"); }

std::uint64_t Store::size_bytes() {
  return migrated_bytes_ ? *migrated_bytes_ : number("PRAGMA page_count") * number("PRAGMA page_size");
}

}  // namespace plumbline::stored
