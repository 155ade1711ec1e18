#include "cli/number_flags.h"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>

#include "base/text.h"
#include "io/text_fields.h"
#include "plumbline/error.h"
#include "upkeep/contents.h"

namespace plumbline {

std::vector<double> numbers_of_flag(std::string_view flag, std::string_view form, const std::string& text,
                                    std::initializer_list<std::size_t> counts) {
  const std::vector<std::vector<double>> readings = readings_of_numbers(text);
  for (const std::vector<double>& numbers : std::views::reverse(readings)) {
    if (std::ranges::count(counts, numbers.size()) > 0) return numbers;
  }
  throw Error(fmt::format("{} takes {}, in quotes, and not '{}'", flag, form, text));
}

Pose pose_of_flag(std::string_view flag, const std::string& text) {
  const std::vector<double> n = numbers_of_flag(flag, "x y z qx qy qz qw", text, {7});
  return to_pose(checked_pose({{n[0], n[1], n[2]}, {n[3], n[4], n[5], n[6]}}, flag));
}

Place initial_pose_in(const std::filesystem::path& atlas, const std::string& text) {
  if (text.empty() || !readings_of_numbers(text).empty()) return {"", pose_of_flag("--initial-pose", text)};
  const std::unique_ptr<AtlasFile> file = AtlasFile::open(atlas);
  std::vector<std::string> names;
  for (const Place& place : places_of(file->load_lazily({}, 0))) {
    if (place.name == trim(text)) return place;
    names.push_back('\'' + place.name + '\'');
  }
  throw Error(fmt::format(
      "--initial-pose takes x y z qx qy qz qw or a place, and {} has no place '{}'. {}", atlas.string(), text,
      names.empty() ? "`plumbline edit --place` names one" : fmt::format("It has {}", fmt::join(names, ", "))));
}

std::string pose_as_flag(const Pose& pose) {
  return fmt::format("\"{:.4f} {:.6f}\"", fmt::join(pose.translation, " "), fmt::join(pose.rotation_xyzw, " "));
}

}  // namespace plumbline
