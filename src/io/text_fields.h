// The one tokeniser: lists, logs, trajectories, calibrations and configs are all cut up here.
#pragma once

#include <string_view>
#include <vector>

namespace plumbline {

struct TextLine {
  int number = 0;
  std::string_view text;
};

// Whether a line holds more than separators.
bool has_content(std::string_view line);

// The lines, trimmed, of a text from read_text. Those that hold nothing but separators are left out.
std::vector<TextLine> lines_of(std::string_view text);

// Fields may be quoted, and a '#' that stands alone begins a comment. Empty fields at the end are dropped, and so are
// all others if blanks are among the separators.
std::vector<std::string_view> split_fields(std::string_view line, std::string_view separators);

// The ways to read a list of numbers, with or without brackets: with commas as separators, and with those that stand
// between two digits as decimal marks. None if it holds anything else, and two only if they differ.
std::vector<std::vector<double>> readings_of_numbers(std::string_view list);

// Orders the numbers in names by their value: 2.png comes before 10.png.
bool naturally_before(std::string_view a, std::string_view b);

}  // namespace plumbline
