#include "io/table_header.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "io/text_fields.h"

namespace plumbline {
namespace {

bool is_time_name(std::string_view name) {
  name = name.substr(0, name.find_first_of(" [("));
  return name == "t" || name == "ts" || name == "t_s" || name == "t_ms" || name == "t_us" || name == "t_ns" ||
         name.starts_with("time") || name.starts_with("stamp");
}

bool is_counter_name(std::string_view name) {
  return name.empty() || name == "index" || name == "seq" || name == "frame" || name == "id";
}

// A label, as in "format:", names no column. Between blanks, a unit in brackets belongs to the name before it.
ColumnNames names_in(std::string_view line, std::string_view separators) {
  const bool has_nameless_first = separators.size() == 1 && line.starts_with(separators);
  if (const std::size_t label = line.find_first_of(":="); label < line.find_first_of("[(,;|"))
    line.remove_prefix(label + 1);
  line.remove_prefix(std::min(line.find_first_not_of("#%/ \t,;|"), line.size()));
  if (line.starts_with('[') && line.ends_with(']')) line = line.substr(1, line.size() - 2);
  ColumnNames names(has_nameless_first ? 1 : 0);
  bool is_in_unit = false;
  for (const std::string_view name : split_fields(line, separators)) {
    if (!names.empty() && (is_in_unit || name.starts_with('[') || name.starts_with('('))) {
      names.back() += ' ' + to_lower(name);
    } else {
      names.push_back(to_lower(name));
    }
    is_in_unit = names.back().find_last_of("[(") + 1 > names.back().find_last_of("])") + 1;
  }
  return names;
}

bool holds_row_numbers(std::span<const Fields> rows) {
  const double first = parse_real(rows[0][0]).value_or(-1);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (parse_real(rows[i][0]) != first + static_cast<double>(i)) return false;
  }
  return rows.size() > 1 && (first == 0 || first == 1) && rows[0][1] != rows[1][1];
}

// The stamp of a ROS message says when it was measured, and the column before it when it was recorded.
std::size_t find_time_column(const ColumnNames& names, const Fields& row) {
  for (std::size_t i = 0; i < std::min(names.size(), row.size()); ++i) {
    if (names[i].ends_with("header.stamp") && parse_real(row[i]).value_or(0) != 0) return i;
  }
  return std::ranges::find_if(names, is_time_name) - names.begin();
}

// Makes each name stand over its column: words before the time may be prose, and the first column may lack a name.
void align_names(ColumnNames& names, std::span<const Fields> rows, std::size_t columns) {
  const auto time = std::ranges::find_if(names, is_time_name);
  if (time == names.end()) {
    if (names.size() + 1 == columns) names.insert(names.begin(), "time");
  } else if (std::cmp_greater_equal(names.end() - time, columns)) {
    if (!std::all_of(names.begin(), time, is_counter_name)) names.erase(names.begin(), time);
  } else if (names.size() + 1 == columns && time == names.begin() && holds_row_numbers(rows)) {
    names.emplace(names.begin());
  }
}

}  // namespace

TableHeader TableHeader::find(std::span<const std::string> lines_above, std::span<const Fields> rows,
                              std::string_view separators, const NamesColumns& is_wanted) {
  TableHeader plain;
  for (const Fields& row : rows) {
    if (plain.is_dropped.size() < row.size()) plain.is_dropped.resize(row.size(), true);
    for (std::size_t i = 0; i < row.size(); ++i) plain.is_dropped[i] = plain.is_dropped[i] && row[i].empty();
  }
  if (rows.empty()) return plain;
  std::vector<std::size_t> widths(rows.size());
  std::ranges::transform(rows, widths.begin(), &Fields::size);
  std::ranges::sort(widths);
  const std::size_t columns = widths[widths.size() / 2];

  for (std::size_t above = lines_above.size(); above-- > 0;) {
    const std::string& line = lines_above[above];
    const bool has_tabs = separators == " \t" && line.find('\t') != std::string::npos;
    for (const std::string_view between : {has_tabs ? "\t" : separators, std::string_view(" \t,;|")}) {
      TableHeader header = plain;
      ColumnNames& names = header.names = names_in(line, between);
      if (between.size() == 1 && rows[0].size() + 1 == names.size() && names[0].empty()) names.erase(names.begin());
      align_names(names, rows, columns);
      if (names.empty()) continue;
      const std::size_t time = find_time_column(names, rows[0]);
      if (time == 0 && plain.time_name.empty()) plain.time_name = names[0];
      header.time_column = time < std::min(names.size(), columns) ? time : 0;
      header.time_name = names[header.time_column];
      if (header.time_column > 0 && is_counter_name(names[0])) header.is_dropped[0] = true;
      const bool follows_counter = header.time_column == 1 && header.is_dropped[0];

      ColumnNames all = names;
      names.resize(std::min(names.size(), columns));
      header.arrange(all);
      header.arrange(names);
      if (is_wanted ? is_wanted(names) : follows_counter && all.size() == names.size()) return header;
      if (is_wanted && is_wanted(all)) plain.misfit = line;
    }
  }
  return plain;
}

}  // namespace plumbline
