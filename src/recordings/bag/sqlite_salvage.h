// The rows of rosbag2's table of messages, straight from the pages of the file (https://sqlite.org/fileformat2.html).
// SQLite finds a row from the top of a tree, whose upper pages are written late and so are the first to be lost.
#pragma once

#include <functional>
#include <optional>

#include "io/binary_file.h"

namespace plumbline {

class SqliteSalvage {
 public:
  struct Row {
    std::int64_t id = 0;
    std::int64_t topic_id = 0;
    std::int64_t time_ns = 0;
    std::uint64_t cell = 0;  // Its offset in the file.
    std::uint64_t size = 0;  // Of the data.
  };

  explicit SqliteSalvage(const std::filesystem::path& file) : file_(file) {}

  // Every row that looks like a message, in the order of the file.
  void scan(const std::function<void(const Row&)>& visit);

  // The first bytes of a row's data. Throws an Error if they are lost.
  std::string read(std::uint64_t cell, std::uint64_t count);

 private:
  struct Cell;
  void read_header();
  Cell read_cell(std::uint64_t offset);

  BinaryFile file_;
  std::uint64_t page_bytes_ = 0;
  std::uint64_t usable_bytes_ = 0;
};

}  // namespace plumbline
