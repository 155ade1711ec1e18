#include "recordings/bag/bag_files.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "base/text.h"
#include "io/binary_file.h"
#include "io/input_file.h"
#include "io/yaml_file.h"
#include "recordings/bag/container.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view decimal_digits = "0123456789";

// An MCAP file ends as it begins, and a database has its size in its header.
bool is_whole_bag_file(const fs::path& file) {
  const std::string head = read_head(file);
  if (head.size() < 32) return false;
  BinaryFile bytes(file);
  if (head.starts_with(mcap_signature))
    return bytes.read(bytes.size() - mcap_signature.size(), mcap_signature.size()) == mcap_signature;
  const auto page_bytes = ByteCursor(std::string_view(head).substr(16), std::endian::big).number<std::uint16_t>();
  const auto pages = ByteCursor(std::string_view(head).substr(28), std::endian::big).number<std::uint32_t>();
  return std::uint64_t{page_bytes == 1 ? 65536U : page_bytes} * pages <= bytes.size();
}

// X.mcap lies beside X.mcap.zstd if the recorder was stopped while it made the latter, or the player the former.
fs::path better_copy_of(const fs::path& file) {
  const fs::path plain = file.extension() == ".zstd" ? fs::path(file).replace_extension() : file;
  const fs::path packed = plain.string() + ".zstd";
  if (!is_present(packed)) return is_present(plain) ? plain : file;
  return is_whole_bag_file(plain) ? plain : packed;
}

std::string without_date(std::string name) {
  constexpr std::string_view shape = "0000-00-00-00-00-00";
  const auto fits = [](char letter, char wanted) {
    return wanted == '0' ? letter >= '0' && letter <= '9' : letter == '-' || letter == '_';
  };
  const auto date = std::ranges::search(name, shape, fits);
  name.erase(date.begin(), date.end());
  return name;
}

// Recorders call the parts of a bag NAME_0, DATE_0, NAME_DATE_0 or 0_NAME_DATE, with the date of each part.
std::optional<std::pair<std::string, double>> name_and_part_of(const fs::path& file) {
  const std::string whole = file.filename().string();
  const std::string name =
      without_date(whole.substr(0, std::min({whole.rfind(".bag"), whole.rfind(".mcap"), whole.rfind(".db3")})));
  const std::size_t last = name.find_last_not_of(decimal_digits), first = name.find_first_not_of(decimal_digits);
  if (last == std::string::npos) return std::nullopt;
  if (name[last] == '_' && last + 1 < name.size())
    return std::pair(name.substr(0, last), parse_real(name.substr(last + 1)).value_or(0));
  if (name[first] == '_' && first > 0)
    return std::pair(name.substr(first), parse_real(name.substr(0, first)).value_or(0));
  return std::nullopt;
}

// Empty unless they are the parts of one bag.
std::vector<fs::path> in_order_of_parts(const std::vector<fs::path>& files) {
  std::map<std::pair<std::string, double>, fs::path> parts;
  for (const fs::path& file : files) {
    const auto part = name_and_part_of(file);
    if (!part || !parts.emplace(*part, file).second || part->first != parts.begin()->first.first ||
        part->first != parts.rbegin()->first.first) {
      return {};
    }
  }
  std::vector<fs::path> ordered;
  ordered.reserve(parts.size());
  for (const auto& [part, file] : parts) ordered.push_back(file);
  return ordered;
}

std::vector<fs::path> listed_bag_files(const fs::path& folder, Warnings& warnings) {
  std::vector<fs::path> files;
  try {
    for (const YamlEntry& entry : read_yaml(folder / "metadata.yaml")) {
      if (entry.key != "rosbag2_bagfile_information.relative_file_paths") continue;
      for (const std::string& name : entry.items)
        files.push_back(better_copy_of(folder / name.substr(name.find_last_of("/\\") + 1)));
    }
  } catch (const Error& error) {
    warnings.add(error.what());
  }
  return std::ranges::any_of(files, is_present) ? files : std::vector<fs::path>();
}

}  // namespace

std::vector<fs::path> find_bag_files(const fs::path& folder, Warnings& warnings) {
  std::vector<fs::path> files = files_in(folder, {".bag", ".bag.active", ".mcap", ".db3", ".mcap.zstd", ".db3.zstd"});
  std::erase_if(files, [](const fs::path& file) { return is_folder(file) || better_copy_of(file) != file; });
  std::vector<fs::path> parts = in_order_of_parts(files);
  if (!files.empty() && is_present(folder / "metadata.yaml")) {
    if (std::vector<fs::path> listed = listed_bag_files(folder, warnings); !listed.empty()) {
      // A recorder that was killed had no time to list its last parts.
      const auto unlisted = std::find_first_of(parts.rbegin(), parts.rend(), listed.begin(), listed.end()).base();
      if (unlisted == parts.begin() || unlisted == parts.end()) return listed;
      warnings.add(
          fmt::format("metadata.yaml ends before {}; the later parts are read too", unlisted->filename().string()));
      listed.insert(listed.end(), unlisted, parts.end());
      return listed;
    }
  }
  if (files.size() <= 1) return files;
  if (!parts.empty()) return parts;
  const std::vector<std::string> names(files.begin(), files.end());
  throw Error(fmt::format("there are several bags: {}. Give one as the input", fmt::join(names, ", ")));
}

}  // namespace plumbline
