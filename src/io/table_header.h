// Which of the lines above a table names its columns, and what that says of their order.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace plumbline {

using Fields = std::vector<std::string_view>;
using ColumnNames = std::vector<std::string>;  // In lower case.

// Whether these, of which the first is the time, are the names of the columns that a reader is after.
using NamesColumns = std::function<bool(const ColumnNames&)>;

struct TableHeader {
  // The first rows, and the separators that the first of them has. Without `is_wanted`, only row numbers may stand
  // before the time.
  static TableHeader find(std::span<const std::string> lines_above, std::span<const Fields> rows,
                          std::string_view separators, const NamesColumns& is_wanted);

  // Brings the time to the front, and drops row numbers and the columns that are empty throughout.
  template <class Cell>
  void arrange(std::vector<Cell>& cells) const {
    if (time_column > 0 && time_column < cells.size()) {
      std::vector<Cell> arranged{cells[time_column]};
      for (std::size_t i = 0; i < cells.size(); ++i) {
        if (i != time_column && is_kept(i)) arranged.push_back(cells[i]);
      }
      cells = std::move(arranged);
      return;
    }
    std::size_t kept = 0;
    for (std::size_t i = 0; i < cells.size(); ++i) {
      if (is_kept(i)) std::swap(cells[kept++], cells[i]);
    }
    cells.resize(kept);
  }

  [[nodiscard]] bool is_kept(std::size_t column) const { return column >= is_dropped.size() || !is_dropped[column]; }

  ColumnNames names;      // Arranged. Empty if no line names them.
  std::string time_name;  // It may end in a unit.
  std::size_t time_column = 0;
  std::vector<bool> is_dropped;
  std::optional<std::string> misfit;  // A line that names the columns, but not as many as there are.
};

}  // namespace plumbline
