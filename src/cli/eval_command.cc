#include <fmt/format.h>

#include <algorithm>

#include "cli/commands.h"
#include "cli/console.h"
#include "cli/json_output.h"
#include "eval/trajectory_error.h"
#include "recordings/trajectory_file.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

std::string table_row(std::string_view name, const ErrorSummary& error) {
  return fmt::format("{:<20}{:>11.6f}{:>11.6f}{:>11.6f}{:>11.6f}\n", name, error.rmse, error.mean, error.median,
                     error.max);
}

// Matrices without times are paired in order.
void share_times(PoseFile& estimate, PoseFile& reference) {
  const auto has_times = [](const PoseFile& file) { return file.times != PoseFile::Times::by_row; };
  if (!has_times(estimate) && !has_times(reference)) {
    if (estimate.row_count == reference.row_count) return;
    throw Error(fmt::format("neither file has timestamps, and their {} and {} rows cannot be paired in order",
                            estimate.row_count, reference.row_count));
  }
  const bool estimate_takes = estimate.times > reference.times;
  const PoseFile& giver = estimate_takes ? reference : estimate;
  std::vector<std::int64_t> times_ns(giver.poses.size());
  std::ranges::transform(giver.poses, times_ns.begin(), &StampedPose::time_ns);
  (estimate_takes ? estimate : reference).take_times(times_ns, giver.path.string());
}

void mend_quaternions(PoseFile& estimate, PoseFile& reference, Warnings& warnings) {
  const ScalarFirst found = find_scalar_first(estimate.poses, reference.poses);
  PoseFile& file = found == ScalarFirst::estimate ? estimate : reference;
  if (found == ScalarFirst::neither) return;
  if (file.is_scalar_assumed) {
    for (StampedPose& pose : file.poses) pose.world_from_camera = with_scalar_first(pose.world_from_camera);
  }
  warnings.add(fmt::format(
      "{}: its rotations fit the other file's only with the quaternion's scalar first. {}", file.path.string(),
      file.is_scalar_assumed ? "They are read so; a header `timestamp tx ty tz qw qx qy qz` would settle it"
                             : "They are read as the file says: check its header"));
}

}  // namespace

void eval_command(const std::filesystem::path& estimate, const std::filesystem::path& reference, bool as_json) {
  Warnings warnings;
  PoseFile estimated = read_poses(estimate, warnings), truth = read_poses(reference, warnings);
  share_times(estimated, truth);
  mend_quaternions(estimated, truth, warnings);
  print_warnings(warnings.messages());
  const TrajectoryError error = compare_trajectories(estimated.poses, truth.poses);
  if (as_json) return print_result(error_json(error));
  print_result(fmt::format("{:<20}{:>11}{:>11}{:>11}{:>11}\n", fmt::format("{} pose pairs", error.pairs), "rmse",
                           "mean", "median", "max") +
               table_row("ATE position, m", error.absolute.translation_m) +
               table_row("ATE rotation, deg", error.absolute.rotation_deg) +
               table_row("RPE position, m", error.relative.translation_m) +
               table_row("RPE rotation, deg", error.relative.rotation_deg));
}

}  // namespace plumbline
