#include "io/yaml_file.h"

#include <fmt/format.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "io/input_file.h"
#include "io/text_dialects.h"
#include "io/text_fields.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

constexpr std::size_t max_key_length = 500;

// Words above the first key. A key that lacks its colon is not one: it stays, and is refused.
bool is_title(std::string_view line) {
  const std::vector<std::string_view> words = split_fields(line, " \t");
  if (words.empty() || line.find_first_of(":=[{") != std::string_view::npos) return false;
  const bool may_be_key = words[0].find_first_of("._") != std::string_view::npos || words[0] == to_lower(words[0]);
  return words.size() != 2 || !may_be_key;
}

// OpenCV writes "%YAML:1.0" and reads "key:value", and people indent with tabs. YAML allows none of these.
std::string to_standard_yaml(std::string_view text, const std::filesystem::path& file) {
  constexpr std::string_view key_letters = " ._0123456789abcdefghijklmnopqrstuvwxyz";
  std::string yaml;
  bool has_begun = text.find(':') == std::string_view::npos;
  std::ptrdiff_t brackets = 0;
  const std::size_t indented = text.find("\n ");  // A tab stands for the indentation that other lines use.
  const std::size_t tab_width =
      indented == std::string_view::npos
          ? 1
          : std::min<std::size_t>(text.find_first_not_of(' ', indented + 1) - indented - 1, 8);
  for (int number = 1; !text.empty(); ++number) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    std::string line(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
    const std::size_t tabs = std::min({line.find_first_not_of('\t'), line.size(), max_yaml_nesting});
    line.replace(0, tabs, tabs * tab_width, ' ');
    std::ranges::replace(line, '\t', ' ');
    if (trim(line).starts_with("%YAML") || (!has_begun && is_title(line))) line.clear();
    has_begun = has_begun || (!trim(line).empty() && trim(line)[0] != '#');
    for (const char letter : std::string_view(line).substr(0, line.find('#'))) {
      brackets += letter == '[' || letter == '{' ? 1 : letter == ']' || letter == '}' ? -1 : 0;
      if (std::cmp_greater(brackets, max_yaml_nesting)) {
        throw Error(fmt::format("{}:{}: brackets nest more than {} deep", file.string(), number, max_yaml_nesting));
      }
    }
    const std::size_t colon = to_lower(line).find_first_not_of(key_letters);
    if (colon != std::string::npos && line[colon] == ':') line.insert(colon + 1, 1, ' ');
    yaml += line + '\n';
  }
  return yaml;
}

// The first line of content is a [section], or has an equals sign where YAML would have a colon.
bool is_ini(const std::vector<TextLine>& lines) {
  for (const auto& [number, line] : lines) {
    if (line[0] == '#' || line[0] == ';' || line[0] == '%' || is_title(line)) continue;
    return line[0] == '[' ? line.back() == ']' && line.find_first_of(",:") == std::string_view::npos
                          : line.find('=') < line.find(':');
  }
  return false;
}

std::vector<YamlEntry> read_ini(const std::vector<TextLine>& lines, const std::filesystem::path& file) {
  std::vector<YamlEntry> entries;
  std::string section;
  for (const auto& [number, line] : lines) {
    const std::string place = fmt::format("{}:{}", file.string(), number);
    const std::size_t equals = line.find('=');
    if (line[0] == '#' || line[0] == ';' || line[0] == '%' || (entries.empty() && is_title(line))) continue;
    if (entries.size() > max_yaml_keys) throw Error(place + ": there are too many keys and values");
    if (line[0] == '[' && line.back() == ']' && line.size() < max_key_length) {
      section = std::string(trim(line.substr(1, line.size() - 2))) + '.';
    } else if (equals == std::string_view::npos) {
      throw Error(place + ": expected `[section]` or `key=value`");
    } else if (const auto value = split_fields(line.substr(equals + 1), "#"); !value.empty()) {
      entries.push_back({section + std::string(trim(line.substr(0, equals))), std::string(value[0]), place});
    }
  }
  return entries;
}

class Flattener {
 public:
  explicit Flattener(const std::filesystem::path& file) : file_(file.string()) {}

  void add(const YAML::Node& mapping, const std::string& prefix, std::size_t depth) {
    for (const auto& item : mapping) {
      YamlEntry entry{.key = prefix + item.first.Scalar(),
                      .place = fmt::format("{}:{}", file_, item.first.Mark().line + 1)};
      spend(entry.key.size() + item.second.Scalar().size(), entry);
      if (depth > max_yaml_nesting || entry.key.size() > max_key_length) {
        throw Error(entry.place + ": the keys nest too deeply");
      }
      if (item.second.IsMap()) {
        add(item.second, entry.key + '.', depth + 1);
      } else if (item.second.IsSequence()) {
        add_items(item.second, entry, true);
        entry.value = '[' + entry.value + ']';
        entries_.push_back(std::move(entry));
      } else if (item.second.IsScalar()) {
        entry.value = item.second.Scalar();
        entries_.push_back(std::move(entry));
      }
    }
  }

  std::vector<YamlEntry> take() { return std::move(entries_); }

 private:
  // A comma that touches both neighbours stays so, since it may be a decimal mark.
  void add_items(const YAML::Node& list, YamlEntry& entry, bool has_rows) {
    std::ptrdiff_t touching_at = -1;
    for (const auto& item : list) {
      spend(item.Scalar().size(), entry);
      if (item.IsSequence() && has_rows) {
        add_items(item, entry, false);
        continue;
      }
      if (!entry.items.empty()) entry.value += item.Mark().pos == touching_at ? "," : ", ";
      entry.value += entry.items.emplace_back(item.IsScalar() ? item.Scalar() : "...");
      touching_at = item.Mark().pos + std::ssize(item.Scalar()) + 1;
    }
  }

  // Aliases let a small file stand for a huge one, or for one that contains itself.
  void spend(std::size_t bytes, const YamlEntry& entry) {
    constexpr std::size_t bytes_per_node = 32;
    spent_ += bytes + bytes_per_node;
    if (spent_ > 8 * max_yaml_bytes || entries_.size() > max_yaml_keys)
      throw Error(entry.place + ": there are too many keys and values");
  }

  std::string file_;
  std::vector<YamlEntry> entries_;
  std::size_t spent_ = 0;
};

}  // namespace

std::vector<YamlEntry> read_yaml(const std::filesystem::path& file) {
  const std::string text = read_text(file, max_yaml_bytes);
  for (const auto read : {read_opencv_xml, read_ost, read_bare_matrix}) {
    if (std::optional<Entries> entries = read(text, file)) return std::move(*entries);
  }
  if (const std::vector<TextLine> lines = lines_of(text); is_ini(lines)) return read_ini(lines, file);
  try {
    const YAML::Node root = YAML::Load(to_standard_yaml(text, file));
    if (!root.IsMap() && !root.IsNull()) {
      throw Error(fmt::format("{}: expected YAML lines of the form `key: value`", file.string()));
    }
    Flattener flattener(file);
    flattener.add(root, "", 0);
    return flattener.take();
  } catch (const YAML::Exception& error) {
    throw Error(fmt::format("{}:{}: not valid YAML ({}); expected lines of the form `key: value`", file.string(),
                            error.mark.line + 1, error.msg));
  }
}

}  // namespace plumbline
