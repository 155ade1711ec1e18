// The SQLite side of an atlas: a few tables that each take an id to a blob. docs/atlas-format.md gives the schema.
// Each row has a checksum, and the file has one of those checksums, so a row can neither change nor go missing
// unnoticed.
//
// Errors in this folder say what is wrong, and AtlasFile adds the file's name.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

struct sqlite3;
struct sqlite3_stmt;

namespace plumbline::stored {

constexpr int application_id = 0x504C4D42;  // "PLMB".
constexpr int format_version = 2;

// One table each. To add one, add its name to both lists.
enum class Part {
  rigs,
  options,
  keyframes,
  features,
  signatures,
  links,
  ties,
  groups,
  points,
  lines,
  patches,
  removed,
  frames,
  inertial,
  colour,
  depth,
  visits,
  notes,
};
constexpr auto part_names = std::to_array<std::string_view>({
    "rigs",
    "options",
    "keyframes",
    "features",
    "signatures",
    "links",
    "ties",
    "groups",
    "points",
    "lines",
    "patches",
    "removed",
    "frames",
    "inertial",
    "colour",
    "depth",
    "visits",
    "notes",
});

// Leaves room to count on from any id in a file.
constexpr int max_id = 1 << 30;

[[noreturn]] void damaged(std::string_view what);

// One connection, for one thread at a time.
class Store {
 public:
  // Refuses a file that is foreign, truncated or newer, or whose tables are not the format's. It goes on showing the
  // state that it found, whatever a recording adds. An older format is brought up to date in a nameless copy.
  static Store read(const std::filesystem::path& file);

  // Empty tables in an empty file that nobody else knows yet, or in a nameless one that goes with the Store.
  // The size of the images that it will hold decides that of its pages.
  static Store draft(const std::filesystem::path& file = {}, int image_pixels = 0);

  // Continues a draft, so that a crash at any moment leaves every finished transaction.
  static Store record(const std::filesystem::path& file);

  // Folds in and deletes the side files that a crash has left, so that the file can be moved or replaced. Throws if
  // it is being recorded.
  static void settle(const std::filesystem::path& file);

  // All of the work's reads see one state, and either all of its writes happen or none. Inside another, it is part of
  // that.
  void transaction(const std::function<void()>& work);

  void put(Part part, int id, std::string_view data);
  void erase(Part part, int id);
  std::optional<std::string> get(Part part, int id);
  std::vector<int> ids(Part part);

  // In order of id. The data is valid during the call.
  void for_each(Part part, const std::function<void(int id, std::string_view data)>& visit);

  // For the tables that only an older format has.
  void for_each_in(std::string_view table, const std::function<void(int id, std::string_view data)>& visit);

  // Carries rows alone, so nothing else that the file may hold gets into the copy.
  void copy_to(Store& other);

  // Moves finished transactions from the log into the file itself, and waits until they are on the disk.
  void sync();

  // Both are those of the file that was opened, also if it was migrated.
  [[nodiscard]] std::uint64_t size_bytes();
  [[nodiscard]] int format() const { return migrated_bytes_ ? 1 : format_; }

 private:
  struct Close {
    bool is_recording;
    void operator()(sqlite3* connection) const;
  };
  using Statement = std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>;

  Store(const std::filesystem::path& file, int flags);
  void check(int code) const;
  Statement prepare(const std::string& sql);
  bool step(const Statement& statement);
  void run(const std::string& sql);
  std::int64_t number(const std::string& sql);
  void check_header(const std::filesystem::path& file);
  void check_format();
  void check_total();
  void add_to_total(std::int64_t change);
  [[nodiscard]] std::int64_t share_of_row(Part part, int id);
  [[nodiscard]] std::string_view checked_data(const Statement& query, std::string_view table, int id) const;

  std::unique_ptr<sqlite3, Close> connection_{nullptr, {false}};
  int format_ = format_version;
  std::optional<std::uint64_t> migrated_bytes_;
  std::array<std::vector<int>, part_names.size()> listed_;  // Of a file that is only read: the ids that it had.
};

}  // namespace plumbline::stored
