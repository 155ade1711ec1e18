#include "io/timed_table.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "io/text_fields.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

struct SplitRow {
  std::vector<std::string_view> fields;
  std::string_view separators;
};

// The separator is the one that cuts a number off the front. The comma comes last, as it may be a decimal mark.
SplitRow split_row(std::string_view line) {
  for (const std::string_view separators : {";", "|", " \t", ","}) {
    if (line.find(separators.front()) == std::string_view::npos &&
        line.find(separators.back()) == std::string_view::npos)
      continue;
    std::vector<std::string_view> fields = split_fields(line.substr(line.find_first_not_of(separators)), separators);
    if (fields.size() > 1 && !fields[1].starts_with(',') && parse_stamp(fields[0])) {
      return {std::move(fields), separators};
    }
  }
  return {};
}

// Tells a damaged first row from a title or a header.
bool looks_like_row(std::string_view line) {
  constexpr int max_numbers_in_title = 3;
  const auto is_number = [](std::string_view field) { return parse_real(field).has_value(); };
  return line[0] != '#' && (is_number(line.substr(0, 1)) ||
                            std::ranges::count_if(split_fields(line, " \t,;|"), is_number) > max_numbers_in_title);
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t max_length = 100;
  std::string shown = std::string(text.substr(0, max_length)) + (text.size() > max_length ? "..." : "");
  std::ranges::replace_if(shown, [](unsigned char letter) { return letter < ' '; }, ' ');
  return shown;
}

}  // namespace

TimedTable::TimedTable(std::filesystem::path file, const NamesColumns& is_header, double max_step_s)
    : file_(std::move(file)), reader_(file_) {
  constexpr std::size_t max_first_lines = 2000, max_first_bytes = 4 * mebibyte, max_lines_above = 50;
  std::size_t bytes = 0;
  while (first_lines_.size() < max_first_lines && bytes < max_first_bytes) {
    const std::optional<TextLine> line = reader_.next();
    if (!line) break;
    if (first_lines_.empty() && split_row(line->text).fields.empty() && !looks_like_row(line->text)) {
      if (lines_above_.size() == max_lines_above) lines_above_.erase(lines_above_.begin());
      lines_above_.emplace_back(line->text);
    } else {
      bytes += first_lines_.emplace_back(line->number, line->text).second.size();
    }
  }
  std::string_view separators;
  for (const auto& [number, line] : first_lines_) {
    SplitRow row = split_row(line);
    if (first_rows_.empty()) separators = row.separators;
    if (!row.fields.empty()) first_rows_.push_back(std::move(row.fields));
  }
  header_ = TableHeader::find(lines_above_, first_rows_, separators, is_header);

  std::vector<RawStamp> stamps;
  for (Fields& row : first_rows_) {
    header_.arrange(row);
    if (const std::optional<RawStamp> stamp = row.empty() ? std::nullopt : parse_stamp(row[0]))
      stamps.push_back(*stamp);
  }
  unit_ = recognise_unit(stamps, max_step_s);
  // Converters often keep EuRoC's header, whatever they write below it. So calendar times speak for themselves.
  const bool are_dates = !stamps.empty() && to_nanoseconds(stamps[stamps.size() / 2], unit_) >= year_2001_ns;
  const std::optional<TimeUnit> named = are_dates ? std::nullopt : unit_in_name(header_.time_name);
  is_unit_guessed_ = !named && !are_dates && !stamps.empty() && unit_.per_second > 1;
  unit_ = named.value_or(unit_);
}

void TimedTable::read(std::string_view expected, Warnings& warnings, const std::function<bool(const TableRow&)>& take) {
  if (is_unit_guessed_) {
    warnings.add(fmt::format(
        "{}: by their steps the timestamps are in {}; if that is wrong, name the unit in a header: `timestamp [s]`",
        file_.string(), unit_.name));
  }
  if (header_.misfit) {
    warnings.add(fmt::format("{}: the header `{}` names more columns than the rows have, so they are read as `{}`",
                             file_.string(), excerpt(*header_.misfit), expected));
  }
  std::string first_fault;
  bool has_taken = false;
  const auto offer = [&](int number, std::string_view line) {
    TableRow row{.line = number, .fields = split_row(line).fields};
    if (row.fields.empty() && (line[0] == '#' || std::ranges::find(lines_above_, line) != lines_above_.end())) return;
    ++rows_seen_;
    header_.arrange(row.fields);
    const std::optional<RawStamp> stamp = row.fields.size() < 2 ? std::nullopt : parse_stamp(row.fields[0]);
    const std::optional<std::int64_t> time_ns = stamp ? to_nanoseconds(*stamp, unit_) : std::nullopt;
    row.time_ns = time_ns.value_or(0);
    if (time_ns && take(row)) {
      has_taken = true;
      return;
    }
    const std::string why = fmt::format("expected `{}`, found `{}`", expected, excerpt(line));
    warn_of_skipped_row(file_, number, why, warnings);
    if (first_fault.empty()) first_fault = fmt::format("{}:{}: {}", file_.string(), number, why);
  };
  for (const auto& [number, line] : first_lines_) offer(number, line);
  while (const std::optional<TextLine> line = reader_.next()) offer(line->number, line->text);
  if (has_taken) return;
  throw Error(first_fault.empty() ? fmt::format("{} has no rows of the form `{}`", file_.string(), expected)
                                  : first_fault + "; no row of the file is usable");
}

void warn_of_skipped_row(const std::filesystem::path& file, int line, std::string_view why, Warnings& warnings) {
  warnings.add_repeating(fmt::format("rows of {} were skipped", file.string()),
                         fmt::format("{}:{}: {}; the row is skipped", file.string(), line, why));
}

void warn_of_repeated_row(const std::filesystem::path& file, int line, int first_line, Warnings& warnings) {
  warn_of_skipped_row(file, line, fmt::format("the timestamp repeats that of line {}", first_line), warnings);
}

}  // namespace plumbline
