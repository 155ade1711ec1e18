#include "io/text_dialects.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "base/text.h"
#include "io/input_limits.h"
#include "io/text_fields.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

std::string on_one_line(std::string_view text) {
  std::string line(trim(text));
  std::ranges::replace(line, '\n', ' ');
  return line;
}

bool holds_only_numbers(std::string_view line) { return !readings_of_numbers(line).empty(); }

}  // namespace

std::optional<Entries> read_opencv_xml(std::string_view text, const std::filesystem::path& file) {
  constexpr std::size_t max_name_length = 100;
  if (text.find("<opencv_storage") == std::string_view::npos) return std::nullopt;
  Entries entries;
  std::vector<std::string_view> open;
  std::string content;
  std::ptrdiff_t line = 1;
  const auto place = [&] { return fmt::format("{}:{}", file.string(), line); };
  const auto take = [&](std::size_t count) {
    const std::string_view taken = text.substr(0, count);
    line += std::ranges::count(taken, '\n');
    text.remove_prefix(taken.size());
    return taken;
  };
  for (content = take(text.find('<')); !text.empty(); content += take(text.find('<'))) {
    const std::string_view ending = text.starts_with("<!--") ? "-->" : ">";
    const std::size_t end = text.find(ending);
    if (end == std::string_view::npos) break;
    const std::string_view tag = take(end + ending.size());
    if (tag[1] == '?' || tag[1] == '!' || tag.ends_with("/>")) continue;
    const std::string_view name = tag.substr(1, tag.find_first_of(" \t\n>") - 1);
    if (!name.starts_with('/')) {
      if (open.size() > max_yaml_nesting || name.size() > max_name_length)
        throw Error(place() + ": the keys nest too deeply");
      open.push_back(name);
    } else if (open.empty() || open.back() != name.substr(1)) {
      throw Error(fmt::format("{}: not valid XML: {:.100} closes no element that is open", place(), tag));
    } else {
      if (entries.size() > max_yaml_keys) throw Error(place() + ": there are too many keys and values");
      if (open.size() > 1 && !trim(content).empty())
        entries.push_back(
            {fmt::to_string(fmt::join(open.begin() + 1, open.end(), ".")), on_one_line(content), place()});
      open.pop_back();
    }
    content.clear();
  }
  if (!open.empty()) throw Error(fmt::format("{}: not valid XML: it ends inside <{}>", place(), open.back()));
  return entries;
}

std::optional<Entries> read_ost(std::string_view text, const std::filesystem::path& file) {
  constexpr auto keys =
      std::to_array<std::pair<std::string_view, std::string_view>>({{"width", "image_width"},
                                                                    {"height", "image_height"},
                                                                    {"camera matrix", "camera_matrix"},
                                                                    {"distortion", "distortion_coefficients"},
                                                                    {"rectification", "rectification_matrix"},
                                                                    {"projection", "projection_matrix"}});
  Entries entries;
  int camera = -1;
  bool takes_numbers = false, has_matrix = false;
  for (const auto& [number, line] : lines_of(text)) {
    const std::string lower = to_lower(line);
    if (lower == "[image]") ++camera;
    if (camera < 0 || line[0] == '#') continue;
    if (takes_numbers && holds_only_numbers(line)) {
      // Only blanks separate them, so a comma is a decimal mark.
      std::ranges::replace_copy(fmt::format(" {}", line), std::back_inserter(entries.back().value), ',', '.');
      continue;
    }
    const std::string place = fmt::format("{}:{}", file.string(), number);
    if (entries.size() > max_yaml_keys) throw Error(place + ": there are too many keys and values");
    const auto* const key = std::ranges::find(keys, lower, [](const auto& pair) { return pair.first; });
    takes_numbers = key != keys.end();
    has_matrix = has_matrix || lower == "camera matrix";
    if (takes_numbers) entries.push_back({fmt::format("camera{}_{}", camera, key->second), "", place});
    if (line[0] == '[') entries.push_back({fmt::format("camera{}_camera_name", camera), std::string(line), place});
  }
  return has_matrix ? std::optional(entries) : std::nullopt;
}

std::optional<Entries> read_bare_matrix(std::string_view text, const std::filesystem::path& file) {
  std::string numbers;
  for (const auto& [number, line] : lines_of(text)) {
    const bool is_title = numbers.empty() && line.find_first_of(":=") == std::string_view::npos;
    if (line[0] != '#' && holds_only_numbers(line)) {
      numbers += fmt::format("{} ", line);
    } else if (line[0] != '#' && !is_title) {
      return std::nullopt;
    }
  }
  if (numbers.find_first_of("0123456789") == std::string::npos) return std::nullopt;
  return Entries{{"matrix", numbers, file.string()}};
}

}  // namespace plumbline
