#include "cli/dense_files.h"

#include <fmt/format.h>

#include "dense/checks.h"
#include "plumbline/files.h"
#include "system/shared_map.h"

namespace plumbline {

std::size_t count_dense_points(const DenseView& map) {
  SharedMap& shared = SharedMap::behind(map);
  const auto guard = shared.lock();
  return shared.surface().size().vertices;
}

std::vector<std::string> stage_dense_files(const StagingFolder& staged, const DenseView& map, bool is_upright) {
  const auto [mesh_name, binary_name, full_name, distances_name, image_name, plan_name] = dense_file_names;
  std::vector<std::string> warnings;
  const auto stage = [&](const char* name, const auto& write) {
    try {
      write(staged / name);
    } catch (const TooLarge& error) {
      warnings.push_back(fmt::format("{} was left out: {}", name, error.what()));
    }
  };
  const DenseMethod method = map.method();
  if (method == DenseMethod::multiscale || method == DenseMethod::tsdf || method == DenseMethod::esdf)
    stage(mesh_name, [&](const auto& file) { map.save_mesh(file); });
  if (method == DenseMethod::octomap) {
    for (const char* name : {binary_name, full_name}) stage(name, [&](const auto& file) { map.save_octomap(file); });
  }
  if (method == DenseMethod::esdf) stage(distances_name, [&](const auto& file) { map.save_distances(file); });
  const bool is_for_planning = method == DenseMethod::octomap || method == DenseMethod::esdf;

  stage(plan_name, [&](const std::filesystem::path& file) {
    const FloorPlan plan = map.floor_plan(is_upright ? std::optional(DenseView::Point{0, 0, 1}) : std::nullopt);
    write_floor_plan(file, plan);
    if (!plan.has_floor && is_for_planning)
      warnings.emplace_back("no floor was seen, so the floor plan counts heights from the lowest surface");
  });
  return warnings;
}

}  // namespace plumbline
