#include <fmt/format.h>

#include <algorithm>

#include "base/timing.h"
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/json_output.h"
#include "eval/trajectory_error.h"
#include "io/atomic_file.h"
#include "io/input_file.h"
#include "plumbline/error.h"
#include "recordings/trajectory_file.h"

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

// The root mean square in each of some equal parts of the time that the estimate spans.
std::string error_by_part(std::span<const PoseError> poses) {
  constexpr int parts = 10;
  std::array<std::pair<double, int>, parts> sums{};
  const double span_s = std::max(1e-9, to_seconds(poses.back().time_ns - poses.front().time_ns));
  for (const PoseError& pose : poses) {
    const int part = static_cast<int>(parts * to_seconds(pose.time_ns - poses.front().time_ns) / span_s);
    auto& [squares, count] = sums[std::min(part, parts - 1)];
    squares += pose.translation_m * pose.translation_m;
    ++count;
  }
  std::string text;
  for (const auto& [squares, count] : sums)
    text += count > 0 ? fmt::format(" {:.3f}", std::sqrt(squares / count)) : " -";
  return text;
}

std::string explanation_of(const TrajectoryError& error, bool with_scale) {
  std::string text =
      with_scale ? fmt::format("Scale: the estimate was multiplied by {:.4f}.\n", error.scale)
                 : fmt::format("Scale: multiplied by {:.4f}, as --scale would, the estimate has an ATE of {:.6f} m.\n",
                               error.best_scale, error.rescaled_rmse_m);
  const std::optional<Drift>& drift = error.drift;
  text += drift ? fmt::format("Drift: {:.3f} % and {:.4f} deg/m, over stretches of {:g} m and its multiples.\n",
                              drift->translation_percent, drift->rotation_deg_per_m, drift->shortest_m)
                : "Drift: the path is too short to tell.\n";
  const PoseError& worst = *std::ranges::max_element(error.over_time, {}, &PoseError::translation_m);
  return text + fmt::format(
                    "Covered: {:.1f} % of the reference.\n"
                    "ATE in each tenth of the time, m:{}. It is largest {:.2f} s after the first pair.\n",
                    100 * error.coverage, error_by_part(error.over_time),
                    to_seconds(worst.time_ns - error.over_time.front().time_ns));
}

// A page gets passed around, so it names no more of a path than tells the estimates apart.
void hide_common_folder(std::vector<NamedError>& errors) {
  std::string common = errors.front().name;
  for (const NamedError& other : errors) common.erase(std::ranges::mismatch(common, other.name).in1, common.end());
  for (NamedError& each : errors) each.name.erase(0, common.rfind('/') + 1);
}

std::string as_table(const TrajectoryError& error) {
  return fmt::format("{:<20}{:>11}{:>11}{:>11}{:>11}\n", fmt::format("{} pose pairs", error.pairs), "rmse", "mean",
                     "median", "max") +
         table_row("ATE position, m", error.absolute.translation_m) +
         table_row("ATE rotation, deg", error.absolute.rotation_deg) +
         table_row("RPE position, m", error.relative.translation_m) +
         table_row("RPE rotation, deg", error.relative.rotation_deg);
}

}  // namespace

void eval_command(const EvalArguments& arguments) {
  for (const std::filesystem::path& file : arguments.trajectories) {
    if (std::error_code ignored; equivalent(file, arguments.page, ignored))
      throw Error(fmt::format("--page would replace the trajectory {}. Give another name", file.string()));
  }
  const std::span files = std::span(arguments.trajectories).first(arguments.trajectories.size() - 1);
  Warnings reference_warnings;
  const PoseFile reference = read_poses(arguments.trajectories.back(), reference_warnings);
  print_warnings(reference_warnings.messages());
  std::vector<NamedError> errors;
  PoseFile truth;
  for (const std::filesystem::path& file : files) {
    Warnings warnings;
    PoseFile estimated = read_poses(file, warnings);
    truth = reference;
    try {
      share_times(estimated, truth);
      mend_quaternions(estimated, truth, warnings);
      print_warnings(warnings.messages());
      errors.push_back({file.string(), compare_trajectories(estimated.poses, truth.poses, arguments.with_scale)});
    } catch (const Error& error) {
      throw Error(fmt::format("{}: {}", file.string(), error.what()), error.kind());
    }
  }

  std::string text;
  for (const auto& [name, error] : errors) {
    if (errors.size() > 1) text += fmt::format("{}{}\n", text.empty() ? "" : "\n", name);
    text += as_table(error) + explanation_of(error, arguments.with_scale);
  }
  if (arguments.as_json) text = error_json(errors);
  if (!arguments.page.empty()) {
    hide_common_folder(errors);
    create_folder(folder_of(arguments.page));
    write_comparison(arguments.page, truth.poses, errors);
  }
  print_result(text);
}

}  // namespace plumbline
