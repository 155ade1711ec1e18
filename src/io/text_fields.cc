#include "io/text_fields.h"

#include <algorithm>
#include <optional>
#include <string>

#include "base/text.h"

namespace plumbline {
namespace {

std::optional<std::vector<double>> numbers_between(std::string_view list, std::string_view separators) {
  std::vector<double> numbers;
  for (std::string_view field : split_fields(list, separators)) {
    if (field.ends_with(',')) field.remove_suffix(1);
    if (field.empty()) continue;
    const std::optional<double> number = parse_real(field);
    if (!number) return std::nullopt;
    numbers.push_back(*number);
  }
  return numbers;
}

// Takes the digits at the front off the text, and returns them without leading zeros.
std::string_view take_number(std::string_view& text) {
  std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  while (digits.size() > 1 && digits[0] == '0') digits.remove_prefix(1);
  return digits;
}

}  // namespace

bool has_content(std::string_view line) { return line.find_first_not_of(" \t,;|\"#") != std::string_view::npos; }

std::vector<TextLine> lines_of(std::string_view text) {
  std::vector<TextLine> lines;
  for (int number = 1; !text.empty(); ++number) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    const std::string_view line = trim(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
    if (has_content(line)) lines.push_back({number, line});
  }
  return lines;
}

std::vector<std::string_view> split_fields(std::string_view line, std::string_view separators) {
  const bool keeps_empty = separators.find(' ') == std::string_view::npos;
  std::vector<std::string_view> fields;
  while (!(line = trim(line)).empty() && line != "#" && !line.starts_with("# ")) {
    const bool opens_quote = line[0] == '"' || line[0] == '\'';
    const std::size_t closing = opens_quote ? line.find(line[0], 1) : std::string_view::npos;
    const bool quoted = closing != std::string_view::npos;
    const std::size_t end = std::min(line.find_first_of(separators, quoted ? closing : 0), line.size());
    std::string_view field = trim(line.substr(0, end));
    if (quoted && field.size() == closing + 1) field = trim(field.substr(1, closing - 1));
    if (keeps_empty || !field.empty()) fields.push_back(field);
    line.remove_prefix(std::min(end + 1, line.size()));
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

std::vector<std::vector<double>> readings_of_numbers(std::string_view list) {
  std::vector<std::vector<double>> readings;
  if (const auto plain = numbers_between(list, " \t[];,")) readings.push_back(*plain);
  if (list.find('.') != std::string_view::npos) return readings;
  const auto with_decimal_commas = numbers_between(list, " \t[];");
  for (std::size_t at = list.find(",0"); with_decimal_commas && at < list.size() && at + 2 < list.size();
       at = list.find(",0", at + 1)) {
    if (list[at + 2] >= '0' && list[at + 2] <= '9') readings.clear();  // No number is written as 025.
  }
  if (with_decimal_commas && (readings.empty() || readings[0] != *with_decimal_commas)) {
    readings.push_back(*with_decimal_commas);
  }
  return readings;
}

bool naturally_before(std::string_view a, std::string_view b) {
  const bool tie = a < b;
  const auto is_digit = [](char letter) { return letter >= '0' && letter <= '9'; };
  while (!a.empty() && !b.empty()) {
    if (is_digit(a[0]) && is_digit(b[0])) {
      const std::string_view first = take_number(a), second = take_number(b);
      if (first != second) return std::pair(first.size(), first) < std::pair(second.size(), second);
    } else if (a[0] != b[0]) {
      return a[0] < b[0];
    } else {
      a.remove_prefix(1);
      b.remove_prefix(1);
    }
  }
  return a.empty() == b.empty() ? tie : a.empty();
}

}  // namespace plumbline
