#include "system/segments_file.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace plumbline {

std::string segments_json(std::span<const MapSegment> segments) {
  constexpr std::array kind_names{"object", "floor", "wall", "ceiling"};
  const auto metres = [](const auto& values) { return fmt::format("[{:.4f}]", fmt::join(values, ",")); };
  std::string text = "[";
  for (const MapSegment& segment : segments) {
    const auto& [world_from_box, size_m] = segment.upright_box;
    text += &segment == segments.data() ? "\n  " : ",\n  ";
    text += fmt::format(R"({{"id":{},"kind":"{}","size":{},"centroid":{},"box":{{"min":{},"max":{}}},)", segment.id,
                        kind_names.at(static_cast<std::size_t>(segment.kind)), segment.size, metres(segment.centroid),
                        metres(segment.box_min), metres(segment.box_max));
    text += fmt::format(R"("upright_box":{{"centre":{},"rotation_xyzw":[{:.7f}],"size_m":{}}},"merged_ids":[{}]}})",
                        metres(world_from_box.translation), fmt::join(world_from_box.rotation_xyzw, ","),
                        metres(size_m), fmt::join(segment.merged_ids, ","));
  }
  return text + "\n]\n";
}

}  // namespace plumbline
