#include <fmt/format.h>

#include "io/atomic_file.h"
#include "plumbline/error.h"
#include "plumbline/files.h"

namespace plumbline {

// map_server reads the grey g as the probability (255 - g) / 255, and the image's top row as the highest y.
void write_floor_plan(const std::filesystem::path& file, const FloorPlan& plan) {
  const std::filesystem::path image = std::filesystem::path(file).replace_extension(".pgm");
  if (image == file)
    throw Error(fmt::format("cannot write {}: name the plan's .yaml file, not its image", file.string()));
  if (plan.width < 1 || plan.height < 1 || plan.cells.size() != static_cast<std::size_t>(plan.width) * plan.height) {
    throw Error(fmt::format("cannot write {}: a plan of {}x{} has {} cells", file.string(), plan.width, plan.height,
                            plan.cells.size()));
  }
  constexpr int occupied_grey = 0, free_grey = 254, unknown_grey = 205;
  std::string pixels = fmt::format("P5\n{} {}\n255\n", plan.width, plan.height);
  for (std::size_t row = plan.height; row-- > 0;) {
    for (const Occupancy cell : std::span(plan.cells).subspan(row * plan.width, plan.width)) {
      const int grey = cell == Occupancy::occupied ? occupied_grey : cell == Occupancy::free ? free_grey : unknown_grey;
      pixels.push_back(static_cast<char>(grey));
    }
  }
  write_file(image, pixels);

  std::string quoted_name;
  for (const char letter : image.filename().string()) quoted_name.append(letter == '\'' ? 2 : 1, letter);
  write_file(
      file,
      fmt::format("image: '{}'\n"
                  "mode: trinary\n"
                  "resolution: {:.6f}\n"
                  "origin: [{:.6f}, 0.0]\n"
                  "negate: 0\n"
                  "occupied_thresh: 0.65\n"
                  "free_thresh: 0.196\n"
                  "# Takes a point from the trajectory's world frame to the plan's, which has z up from the floor.\n"
                  "plan_from_world:\n"
                  "  translation: [{:.6f}]\n"
                  "  rotation_xyzw: [{:.9f}]\n"
                  "floor_seen: {}\n",
                  quoted_name, plan.cell_m, fmt::join(plan.origin_m, ", "),
                  fmt::join(plan.plan_from_world.translation, ", "),
                  fmt::join(plan.plan_from_world.rotation_xyzw, ", "), plan.has_floor));
}

}  // namespace plumbline
