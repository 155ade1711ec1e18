// The SQLite side of an atlas: a few tables that each take an id to a blob. docs/atlas.md gives the schema.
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
constexpr int format_version = 1;

// One table each.
enum class Part { rigs, options, keyframes, features, landmarks, patches, removed, frames, inertial, colour, depth };
constexpr std::array<std::string_view, 11> part_names{"rigs",      "options", "keyframes", "features",
                                                      "landmarks", "patches", "removed",   "frames",
                                                      "inertial",  "colour",  "depth"};

// Leaves room to count on from any id in a file.
constexpr int max_id = 1 << 30;

[[noreturn]] void damaged(std::string_view what);

// One connection, for one thread at a time.
class Store {
 public:
  // Refuses a file that is foreign, truncated or newer, or whose tables are not the format's.
  static Store read(const std::filesystem::path& file);

  // Empty tables in an empty file that nobody else knows yet, or in a nameless one that goes with the Store.
  static Store draft(const std::filesystem::path& file = {});

  // Continues a draft, so that a crash at any moment leaves every finished transaction.
  static Store record(const std::filesystem::path& file);

  // Folds in and deletes the side files that a crash has left, so that the file can be moved or replaced. Throws if
  // it is being recorded.
  static void settle(const std::filesystem::path& file);

  // All of the work's reads see one state, and either all of its writes happen or none.
  void transaction(const std::function<void()>& work);

  void put(Part part, int id, std::string_view data);
  void erase(Part part, int id);
  std::optional<std::string> get(Part part, int id);
  std::vector<int> ids(Part part);

  // In order of id. The data is valid during the call.
  void for_each(Part part, const std::function<void(int id, std::string_view data)>& visit);

  // Carries rows alone, so nothing else that the file may hold gets into the copy.
  void copy_to(Store& other);

  // Moves finished transactions from the log into the file itself, and waits until they are on the disk.
  void sync();

  [[nodiscard]] std::uint64_t size_bytes();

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

  std::unique_ptr<sqlite3, Close> connection_{nullptr, {false}};
};

}  // namespace plumbline::stored
