// The one reader of text tables whose rows begin with a timestamp: image lists, IMU logs and trajectories.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "io/input_file.h"
#include "io/table_header.h"
#include "io/timestamp.h"
#include "io/warnings.h"

namespace plumbline {

struct TableRow {
  int line = 0;
  std::int64_t time_ns = 0;
  Fields fields;  // The first is the timestamp. They all point into one line.

  // The fields from `first` to `last` as they were written, for a path that has a separator in it.
  [[nodiscard]] std::string_view joined(std::size_t first, std::size_t last) const {
    const std::size_t size = fields[last].data() - fields[first].data() + fields[last].size();
    return {fields[first].data(), size};  // NOLINT(bugprone-suspicious-stringview-data-usage)
  }
};

// Fields are separated by blanks, commas, semicolons or bars, and may be quoted. Blank lines, comments and whatever
// stands above the first row are passed over. Only the first rows are held, which tell the layout and the unit of time.
class TimedTable {
 public:
  // Unless the header names the unit of time, it is the largest that puts the rows less than `max_step_s` apart.
  explicit TimedTable(std::filesystem::path file, const NamesColumns& is_header = {},
                      double max_step_s = max_frame_step_s);
  TimedTable(const TimedTable&) = delete;
  TimedTable& operator=(const TimedTable&) = delete;

  // Empty unless a line above the rows has one for each column, and `is_header` accepts them.
  [[nodiscard]] const ColumnNames& header() const { return header_.names; }
  [[nodiscard]] TimeUnit unit() const { return unit_; }
  [[nodiscard]] const std::vector<Fields>& first_rows() const { return first_rows_; }

  // For a table whose first column turns out to be no time.
  void forget_times() { is_unit_guessed_ = false; }

  // Once. Offers each row to `take`, in the file's order; it is valid during the call. Rows that it refuses or that are
  // garbled are skipped with a warning. Throws if none is taken. `expected` describes a good row.
  void read(std::string_view expected, Warnings& warnings, const std::function<bool(const TableRow&)>& take);

  // So far, garbled ones too.
  [[nodiscard]] std::size_t rows_seen() const { return rows_seen_; }

 private:
  std::filesystem::path file_;
  LineReader reader_;
  std::vector<std::string> lines_above_;
  std::vector<std::pair<int, std::string>> first_lines_;
  std::vector<Fields> first_rows_;
  TableHeader header_;
  TimeUnit unit_;
  bool is_unit_guessed_ = false;
  std::size_t rows_seen_ = 0;
};

void warn_of_skipped_row(const std::filesystem::path& file, int line, std::string_view why, Warnings& warnings);
void warn_of_repeated_row(const std::filesystem::path& file, int line, int first_line, Warnings& warnings);

}  // namespace plumbline
