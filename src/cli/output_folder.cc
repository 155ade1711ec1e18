#include "cli/output_folder.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <set>

#include "cli/console.h"
#include "cli/dense_files.h"
#include "cli/frame_table.h"
#include "cli/json_output.h"
#include "cli/staging_folder.h"
#include "geometry/se3.h"
#include "io/atomic_file.h"
#include "plumbline/error.h"
#include "plumbline/files.h"
#include "plumbline/reconstruction.h"
#include "recordings/calibration.h"
#include "scan/colmap.h"
#include "viewer/page.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;

constexpr const char* live_trajectory_name = "trajectory_live.txt";
constexpr const char* body_trajectory_name = "trajectory_body.txt";
constexpr const char* base_trajectory_name = "trajectory_base.txt";
constexpr const char* points_name = "points.ply";
constexpr const char* lines_name = "lines.ply";
constexpr const char* segments_name = "segments.json";
constexpr const char* scan_name = "scan.glb";
constexpr const char* colmap_name = "colmap";
constexpr const char* calibration_name = "calibration.yaml";
constexpr const char* report_name = "report.json";

// The report comes last: while it is there, the files beside it are those that it describes.
constexpr std::array all_names = {trajectory_name, live_trajectory_name, body_trajectory_name, base_trajectory_name,
                                  points_name,     lines_name,           cloud_name,           segments_name,
                                  scan_name,       FrameTable::name,     calibration_name,     page_name,
                                  report_name};

std::string other_trajectory_name(std::size_t map) { return fmt::format("trajectory_map{}.txt", map); }
std::string visit_trajectory_name(std::size_t visit) { return fmt::format("trajectory_visit{}.txt", visit); }

// The results that are new, or left from an earlier run.
std::vector<std::string> result_names(const StagingFolder& staged, const fs::path& folder) {
  std::set<std::size_t> maps, visits;
  for (const fs::path& place : {staged.path(), folder}) {
    for (const fs::directory_entry& entry : fs::directory_iterator(place)) {
      const std::string name = entry.path().filename();
      const std::size_t map = std::strtoul(&name[std::min(name.find_first_of("123456789"), name.size())], nullptr, 10);
      if (name == other_trajectory_name(map)) maps.insert(map);
      if (name == visit_trajectory_name(map)) visits.insert(map);
    }
  }
  std::vector<std::string> names(all_names.begin(), all_names.end());
  names.insert(names.end() - 1, dense_file_names.begin(), dense_file_names.end());
  std::ranges::transform(visits, std::inserter(names, names.begin() + 1), visit_trajectory_name);
  std::ranges::transform(maps, std::inserter(names, names.begin() + 1), other_trajectory_name);
  return names;
}

void stage_maps(const StagingFolder& staged, RunResult& result) {
  write_trajectory(staged / trajectory_name, result.trajectory);
  if (result.live_trajectory) write_trajectory(staged / live_trajectory_name, *result.live_trajectory);
  const auto write_path_of_part = [&](const char* name, const Pose& part_from_camera) {
    Trajectory of_part = result.trajectory;
    for (auto& [time_ns, pose] : of_part) pose = to_pose(to_se3(pose) * to_se3(part_from_camera).inverse());
    write_trajectory(staged / name, of_part);
  };
  if (result.body_from_camera) write_path_of_part(body_trajectory_name, *result.body_from_camera);
  if (result.base) write_path_of_part(base_trajectory_name, result.base->base_from_camera);
  if (result.sparse_map) {
    write_ply(staged / points_name, result.sparse_map->points);
    write_ply(staged / lines_name, result.sparse_map->lines);
  }
  if (result.dense) {
    result.dense->save_cloud(staged / cloud_name);
    const std::vector<std::string> warnings = stage_dense_files(staged, *result.dense, result.statistics.is_upright);
    print_warnings(warnings);
    std::ranges::copy(warnings, std::back_inserter(result.statistics.warnings));
  }
  if (result.segments) write_segments(staged / segments_name, *result.segments);
  if (result.scan) write_glb(staged / scan_name, *result.scan);
  for (std::size_t other = 0; other < result.other_trajectories.size(); ++other) {
    const Trajectory& trajectory = result.other_trajectories[other];
    if (!trajectory.empty()) write_trajectory(staged / other_trajectory_name(other + 1), trajectory);
  }
  for (const auto& [visit, trajectory] : result.visit_trajectories) {
    if (!trajectory.empty()) write_trajectory(staged / visit_trajectory_name(visit), trajectory);
  }
  if (has_viewer()) write_page(staged / page_name, as_finished_run(result));
}

void commit_colmap(const RunResult& result, const fs::path& folder, std::vector<std::string>& written) {
  if (!result.colmap) return;
  const fs::path& staged = result.colmap->path();
  const std::vector<fs::directory_entry> entries{fs::recursive_directory_iterator(staged), {}};
  remove_colmap_model(folder / colmap_name);
  for (const fs::directory_entry& entry : entries) {
    const fs::path target = folder / colmap_name / entry.path().lexically_relative(staged);
    entry.is_directory() ? create_folder(target) : fs::rename(entry, target);
  }
  written.push_back(fmt::format("{}/", colmap_name));
}

}  // namespace

void prepare_output_folder(const fs::path& folder, const Models& models) {
  if (const fs::path colmap = folder / colmap_name; models.colmap && fs::exists(colmap) && !fs::is_directory(colmap))
    throw Error(fmt::format("cannot make the folder {}: a file has that name. Choose another -o", colmap.string()));
  create_folder(folder);
  remove_abandoned_files(folder);
  AtomicFile(folder / report_name).write("");
  std::vector<const char*> names(all_names.begin(), all_names.end());
  names.insert(names.end(), dense_file_names.begin(), dense_file_names.end());
  for (const char* name : names) {
    if (fs::is_directory(folder / name)) {
      throw Error(fmt::format("cannot write {}: a folder has that name. Choose another -o", (folder / name).string()));
    }
  }
}

std::vector<std::string> write_results(const RunArguments& arguments, RunResult& result) {
  const fs::path& folder = arguments.output;
  const StagingFolder staged(folder);
  stage_maps(staged, result);
  if (result.frame_table) result.frame_table->write(staged / FrameTable::name, !result.interrupted);
  if (result.found_rig) result.found_rig->save(staged / calibration_name);
  write_file(staged / report_name, report_json(arguments, result));

  // To localise changes no map, so what was made of it still holds. Its floor plan may have been edited by hand.
  std::error_code ignored;
  const bool keeps_map = arguments.localize_only && fs::equivalent(arguments.atlas, folder / atlas_name, ignored);
  const auto is_kept = [&](const std::string& name) {
    if (fs::equivalent(folder / name, arguments.poses, ignored)) return true;  // An input is never harmed.
    if (fs::equivalent(folder / name, arguments.odometry, ignored)) return true;
    if (name == calibration_name && fs::exists(folder / name) && !is_saved_rig(folder / name)) return true;
    if (!keeps_map || name.starts_with("trajectory") || !fs::exists(folder / name)) return false;
    return !fs::exists(staged / name) || name.starts_with("occupancy.");
  };
  const bool held_a_run = fs::remove(folder / report_name);
  if (held_a_run && !keeps_map && fs::exists(folder / segments_name)) remove_label_images(folder);
  if (held_a_run && !keeps_map) remove_colmap_model(folder / colmap_name);
  if (result.labels) result.labels->commit();
  std::vector<std::string> written;
  commit_colmap(result, folder, written);
  for (const std::string& name : result_names(staged, folder)) {
    if (is_kept(name)) continue;
    if (fs::exists(staged / name)) {
      fs::rename(staged / name, folder / name);
      written.emplace_back(name);
    } else if (held_a_run) {
      fs::remove(folder / name);
    }
  }
  if (result.labels) written.push_back(fmt::format("{}/", labels_name));
  return written;
}

std::vector<std::string> write_export(const fs::path& folder, RunResult& result) {
  const StagingFolder staged(folder);
  stage_maps(staged, result);
  std::vector<std::string> names = result_names(staged, folder);
  std::erase_if(names, [&](const std::string& name) { return !fs::exists(staged / name); });
  for (const std::string& name : names) fs::rename(staged / name, folder / name);
  commit_colmap(result, folder, names);
  return names;
}

std::string dense_map_failure(const RunResult& result) {
  if (!result.dense || !result.dense->is_full()) return "";
  return "the dense map stopped, since a single view passed its memory limit: see the warning above. All other results "
         "are whole";
}

}  // namespace plumbline
