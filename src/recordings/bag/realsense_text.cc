#include "recordings/bag/realsense_text.h"

#include "io/text_fields.h"
#include "io/yaml_section.h"

namespace plumbline {
namespace {

Section realsense_keys(std::string_view text) {
  std::vector<YamlEntry> entries;
  for (const std::string_view field : split_fields(text, ";")) {
    const std::size_t equals = field.find('=');
    if (equals == std::string_view::npos) continue;
    std::string value;
    for (const char letter : field.substr(equals + 1)) value += letter == ',' ? ' ' : letter;
    entries.push_back({std::string(field.substr(0, equals)), value, "its text"});
  }
  return {"its text", std::move(entries)};
}

}  // namespace

std::optional<CameraInfo> read_realsense_intrinsics(std::string_view text, const std::string& place) {
  const Section keys = realsense_keys(text);
  if (keys.number_or("fx", 0) == 0) return std::nullopt;
  const YamlEntry* const model = keys.find("model");
  return CameraInfo{
      .place = place,
      .width = keys.pixels("width"),
      .height = keys.pixels("height"),
      .distortion_model = model != nullptr ? model->value : "none",
      .distortion = keys.has("coeffs") ? keys.numbers("coeffs", 5, 5, "five coefficients") : std::vector<double>(),
      .camera_matrix = {keys.number("fx"), 0, keys.number("ppx"), 0, keys.number("fy"), keys.number("ppy"), 0, 0, 1}};
}

Pose read_realsense_extrinsics(std::string_view text) {
  const Section keys = realsense_keys(text);
  return to_pose({keys.rotation("rotation").transpose(), keys.vector("translation")});  // Column by column.
}

}  // namespace plumbline
