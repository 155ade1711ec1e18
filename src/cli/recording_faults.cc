#include "cli/recording_faults.h"

#include <fmt/format.h>

#include "base/timing.h"
#include "cli/console.h"
#include "cli/given_poses.h"
#include "cli/interrupt.h"
#include "plumbline/error.h"
#include "plumbline/slam.h"
#include "system/frame_check.h"
#include "system/stereo_check.h"

namespace plumbline {
namespace {

constexpr std::size_t max_frames_to_judge = 30;
constexpr double imu_trial_s = 20;

// Only the camera's motion can show what is wrong with an IMU, so the start of the recording is tracked.
class ImuTrial {
 public:
  explicit ImuTrial(const Rig& rig) : slam_(rig, sparse_options()) {}

  void add(const Frame& frame) {
    if (!start_ns_) start_ns_ = frame.time_ns;
    if (to_seconds(frame.time_ns - *start_ns_) <= imu_trial_s) slam_.track(frame);
  }

  [[nodiscard]] std::vector<std::string> warnings() const {
    std::vector<std::string> all = slam_.statistics().warnings;
    std::erase_if(all, [](const std::string& warning) { return !warning.starts_with("the IMU"); });
    return all;
  }

 private:
  static Options sparse_options() {
    Options options;
    options.dense.method = DenseMethod::none;
    options.loops.enabled = false;
    return options;
  }

  Slam slam_;
  std::optional<std::int64_t> start_ns_;
};

}  // namespace

std::vector<std::string> find_faults(Recording& recording, const std::filesystem::path& poses, bool quick) {
  const Rig& rig = recording.rig();
  Warnings found;
  if (!poses.empty() && recording.is_live()) throw Error("--poses is for recordings, not for a live camera");
  if (!poses.empty()) read_given_poses(poses, recording, found);

  Progress progress("checking");
  FrameCheck frame_check(rig);
  std::optional<ImuTrial> imu_trial;
  if (rig.imu && !quick) imu_trial.emplace(rig);
  bool is_judged = !rig.right;
  std::size_t done = 0;
  for (const Frame& frame : recording) {
    frame_check.look_at_all(frame);
    if (const auto verdict = is_judged ? std::nullopt : judge_calibration(rig, frame_check.mended(frame))) {
      if (const std::optional<std::string> complaint = verdict->complaint()) found.add(*complaint);
      is_judged = true;
    }
    if (imu_trial) imu_trial->add(frame);
    is_judged = ++done == max_frames_to_judge || is_judged;
    if (interrupted() || (quick && is_judged)) break;
    if (!quick) progress.update(done, recording.size());
  }

  std::vector<std::string> warnings = recording.warnings();
  std::ranges::move(found.messages(), std::back_inserter(warnings));
  std::ranges::move(frame_check.warnings(), std::back_inserter(warnings));
  if (imu_trial) std::ranges::move(imu_trial->warnings(), std::back_inserter(warnings));
  if (interrupted()) warnings.push_back(fmt::format("interrupted: only {} frames were checked", done));
  return warnings;
}

}  // namespace plumbline
