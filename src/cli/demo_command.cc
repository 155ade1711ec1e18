#include <fmt/format.h>

#include "cli/commands.h"
#include "cli/console.h"
#include "cli/interrupt.h"
#include "cli/output_folder.h"
#include "eval/trajectory_error.h"
#include "plumbline/files.h"
#include "viewer/page.h"

namespace plumbline {

void demo_command(const std::filesystem::path& output, int frames) {
  prepare_output_folder(output);
  const std::filesystem::path recording = output / "recording";
  simulate_command({.scene = "room", .frames = frames}, recording);
  if (interrupted()) return;

  run_command({.input = recording, .output = output});
  const Trajectory estimate = read_trajectory(output / trajectory_name);
  if (estimate.size() >= min_pose_pairs) {
    const PoseErrors error = compare_trajectories(estimate, read_trajectory(recording / "groundtruth.txt")).absolute;
    print_result(fmt::format("Error against the true path (RMS): {:.1f} mm.\n", 1000 * error.translation_m.rmse));
  }
  print_result(fmt::format("To see the map, open {} in {}.\n",
                           (output / (has_viewer() ? page_name : cloud_name)).string(),
                           has_viewer() ? "a browser" : "MeshLab, CloudCompare or Open3D"));
}

}  // namespace plumbline
