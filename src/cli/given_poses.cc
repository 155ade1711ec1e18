#include "cli/given_poses.h"

#include <fmt/format.h>

#include "base/pixels.h"
#include "io/timestamp.h"
#include "recordings/trajectory_file.h"
#include "stereo/dense_stereo.h"
#include "system/pose_check.h"

namespace plumbline {
namespace {

const PoseConvention* find_convention(const Trajectory& poses, Recording& recording) {
  const Rig& rig = recording.rig();
  const std::vector<std::int64_t>& times_ns = recording.times_ns();
  PoseCheck check(rig.camera);
  std::optional<DenseStereo> stereo;
  if (rig.right) stereo.emplace(rig);
  Recording::Iterator frame = recording.begin();
  for (const auto& [pose_time_ns, pose] : poses) {
    const std::int64_t time_ns = times_ns[nearest_time(times_ns, pose_time_ns)];
    if (frame == recording.end()) break;
    if (std::abs(pose_time_ns - time_ns) > given_pose_tolerance_ns || !check.wants(pose)) continue;
    if (frame->time_ns < time_ns) {
      recording.skip_to(time_ns);
      ++frame;
    }
    if (frame == recording.end() || frame->time_ns != time_ns) continue;
    check.add(stereo ? stereo->depth(to_gray(frame->image), to_gray(frame->right_image))
                     : to_depth(frame->depth, rig.depth_units_per_m),
              pose);
  }
  return check.verdict();
}

}  // namespace

Trajectory read_given_poses(const std::filesystem::path& file, Recording& recording, Warnings& warnings) {
  Trajectory poses = read_poses(file, warnings).poses;
  const PoseConvention* const convention = find_convention(poses, recording);
  if (convention == nullptr) return poses;
  for (StampedPose& pose : poses) pose.world_from_camera = convention->world_from_camera(pose.world_from_camera);
  warnings.add(fmt::format("{}: the poses seem to {}. The depth images agree only then, so they are converted",
                           file.string(), convention->finding));
  return poses;
}

}  // namespace plumbline
