#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/rig_options.h"
#include "base/text.h"
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/given_poses.h"
#include "cli/interrupt.h"
#include "cli/output_folder.h"
#include "cli/playback.h"
#include "io/timestamp.h"
#include "io/trajectory_file.h"
#include "plumbline/plumbline.h"

namespace plumbline {
namespace {

using PosesByTime = std::map<std::int64_t, StampedPose>;

// Tracking, mapping and dense mapping have the first claim on a thread each.
constexpr int min_threads_to_decode_ahead = 4;

std::string_view name_of(TrackingState state) {
  if (state == TrackingState::inertial) return "on the IMU alone";
  return state == TrackingState::tracking ? "tracking" : state == TrackingState::lost ? "lost" : "waiting to start";
}

// Each pose names the frame nearest to it, and a frame that is named twice takes the nearer pose. Leaves only those
// frames in the recording, and returns their poses by frame time.
PosesByTime select_posed_frames(Recording& recording, const std::filesystem::path& file, Warnings& warnings) {
  const Trajectory listed = read_given_poses(file, recording, warnings);
  const std::vector<std::int64_t>& times_ns = recording.times_ns();
  PosesByTime poses;
  std::vector<std::int64_t> selected_ns;
  for (const StampedPose& pose : listed) {
    const std::int64_t time_ns = times_ns[nearest_time(times_ns, pose.time_ns)];
    if (std::abs(pose.time_ns - time_ns) > given_pose_tolerance_ns) continue;
    StampedPose& best = poses.try_emplace(time_ns, pose).first->second;
    if (std::abs(pose.time_ns - time_ns) < std::abs(best.time_ns - time_ns)) best = pose;
    selected_ns.push_back(time_ns);
  }
  if (poses.empty()) {
    throw Error(
        fmt::format("no pose in {} lies within 10 ms of a frame: the poses run from {} to {} s, the frames from "
                    "{} to {} s",
                    file.string(), format_seconds(listed.front().time_ns), format_seconds(listed.back().time_ns),
                    format_seconds(times_ns.front()), format_seconds(times_ns.back())));
  }
  if (selected_ns.size() < listed.size()) {
    warnings.add(fmt::format("{}: left out {} of {} poses, for want of a frame within 10 ms", file.string(),
                             listed.size() - selected_ns.size(), listed.size()));
  }
  recording.keep_only(selected_ns);
  return poses;
}

RunResult fuse_posed_frames(Recording& recording, const PosesByTime& poses, const Options& options,
                            const Caption& caption, Spectator& spectator, std::unique_ptr<LabelFolder> labels) {
  DenseMapper mapper(recording.rig(), options);
  RunResult result{.labels = std::move(labels), .caption = caption};
  spectator.start(caption, [&] { return mapper.dense(); });
  const auto snapshot = [&] {
    std::promise<Snapshot> now;
    now.set_value({.trajectory = result.trajectory, .statistics = mapper.statistics()});
    return now.get_future();
  };
  result.dropped = play(recording, options.realtime, [&](const Frame& frame) {
    const Pose& world_from_camera = poses.at(frame.time_ns).world_from_camera;
    const Stopwatch stopwatch;
    mapper.integrate(frame, world_from_camera);
    const Estimate given{.state = TrackingState::tracking, .world_from_camera = world_from_camera, .is_keyframe = true};
    spectator.see(frame, given, stopwatch.elapsed_ms(), snapshot);
    if (result.labels && !mapper.dense().is_full()) result.labels->add(mapper.label_image());
    result.trajectory.push_back({frame.time_ns, world_from_camera});
    return "given poses";
  });
  result.interrupted = interrupted();
  result.history = spectator.stop();
  result.cloud = mapper.cloud();
  result.dense = mapper.dense();
  if (options.segmentation.enabled) result.segments = mapper.segments();
  result.statistics = mapper.statistics();
  result.statistics.frames = result.statistics.tracked = static_cast<int>(result.trajectory.size());
  return result;
}

RunResult track_and_map(Recording& recording, const Options& options, const MapFiles& files, const Caption& caption,
                        Spectator& spectator, std::unique_ptr<LabelFolder> labels) {
  Slam slam(recording.rig(), options, files);
  RunResult result{.live_trajectory = Trajectory(), .labels = std::move(labels), .caption = caption};
  const bool has_dense_map = options.dense.method != DenseMethod::none;
  spectator.start(caption, [&] { return has_dense_map ? std::optional(slam.dense()) : std::nullopt; });
  result.dropped = play(recording, options.realtime, [&](const Frame& frame) {
    const Stopwatch stopwatch;
    const Estimate estimate = slam.track(frame);
    spectator.see(frame, estimate, stopwatch.elapsed_ms(), [&] { return slam.snapshot(); });
    if (estimate.has_pose()) {
      result.live_trajectory->push_back({estimate.time_ns, estimate.world_from_camera});
    }
    return name_of(estimate.state);
  });
  result.interrupted = interrupted();
  result.history = spectator.stop();
  print_note(result.interrupted ? "interrupted: finishing the map so far" : "finishing the map");
  slam.finish();
  result.trajectory = slam.trajectory();
  result.sparse_map = slam.sparse_map();
  if (has_dense_map) result.cloud = slam.cloud();
  if (result.cloud) result.dense = slam.dense();
  if (options.segmentation.enabled) result.segments = slam.segments();
  for (int keyframe = 0; result.labels && keyframe < std::ssize(result.sparse_map->keyframes); ++keyframe)
    result.labels->add(slam.label_image(keyframe));
  result.statistics = slam.statistics();
  if (result.statistics.is_upright && recording.rig().imu)
    result.body_from_camera = recording.rig().imu->body_from_camera;
  for (int map = 1; map < result.statistics.maps; ++map) result.other_trajectories.push_back(slam.trajectory(map));
  return result;
}

std::string summarise(const RunResult& result, double seconds) {
  const Statistics& statistics = result.statistics;
  const std::string frames = counted(statistics.frames, "frame");
  std::string text =
      result.sparse_map ? fmt::format("Tracked {} of {}", statistics.tracked, frames) : "Fused " + frames;
  text += fmt::format(" in {:.1f} s", seconds);
  if (result.dropped > 0) text += fmt::format(", and dropped {} more", result.dropped);
  if (result.interrupted) text += ", until interrupted";

  std::vector<std::string> parts;
  if (result.sparse_map) {
    parts = {counted(statistics.keyframes, "keyframe"), counted(statistics.points, "point"),
             counted(statistics.lines, "line")};
  }
  if (result.cloud) parts.push_back(counted(result.cloud->size(), "dense point"));
  if (result.segments) parts.push_back(counted(result.segments->size(), "segment"));
  text += fmt::format(".\nMap: {}.\n", fmt::join(parts, ", "));
  if (result.sparse_map) {
    text += fmt::format("{}, {}, {}.\n", counted(statistics.maps, "map"), counted(statistics.loops, "loop"),
                        counted(statistics.relocalisations, "relocalisation"));
  }
  if (!statistics.warnings.empty()) {
    text += fmt::format("{}: see above, or report.json.\n", counted(statistics.warnings.size(), "warning"));
  }
  return text;
}

}  // namespace

void run_command(RunArguments arguments) {
  const Stopwatch clock;
  const bool poses_given = !arguments.poses.empty();
  Options options = arguments.options;
  options.validate();
  if (poses_given && options.dense.method == DenseMethod::none) {
    throw Error("--poses only builds the dense map, which `--map none` turns off. Leave out one of them");
  }

  Recording recording = Recording::open(arguments.input, arguments.calibration, arguments.topics);
  if (recording.is_live() && poses_given) throw Error("--poses is for recordings, not for a live camera");
  if (recording.is_live()) options.realtime = arguments.options.realtime = true;
  fitted_to(recording.rig(), options);  // Refuses what this rig cannot do, before the output folder is touched.
  const bool decode_ahead = options.threads == 0 || options.threads >= min_threads_to_decode_ahead;
  recording.set_decode_ahead(decode_ahead);
  if (decode_ahead && options.threads > 0) --options.threads;
  Warnings pose_warnings;
  const PosesByTime poses =
      poses_given ? select_posed_frames(recording, arguments.poses, pose_warnings) : PosesByTime();
  Spectator spectator(arguments.view);
  prepare_output_folder(arguments.output);
  auto labels = arguments.save_labels ? std::make_unique<LabelFolder>(arguments.output) : nullptr;

  // What is known already is said now, while stopping the run still saves time.
  const auto input_warnings = [&] {
    std::vector<std::string> all = pose_warnings.messages();
    std::ranges::move(recording.warnings(), std::back_inserter(all));
    return all;
  };
  const std::vector<std::string> early_warnings = input_warnings();
  print_warnings(early_warnings);
  Caption caption = caption_of(arguments.input, recording.rig(), options);
  caption.listed_frames = recording.size();
  caption.warnings = early_warnings;

  MapFiles map_files{.load = arguments.atlas, .localize_only = arguments.localize_only};
  if (!poses_given && !arguments.localize_only) map_files.record = arguments.output / atlas_name;
  RunResult result = poses_given ? fuse_posed_frames(recording, poses, options, caption, spectator, std::move(labels))
                                 : track_and_map(recording, options, map_files, caption, spectator, std::move(labels));
  std::vector<std::string> warnings = input_warnings();
  std::ranges::move(result.statistics.warnings, std::back_inserter(warnings));
  result.statistics.warnings = warnings;
  result.caption.warnings.clear();
  print_warnings({warnings.begin() + std::ssize(early_warnings), warnings.end()});

  std::vector<std::string> files = write_results(arguments, result);
  if (!map_files.record.empty()) files.emplace_back(atlas_name);
  print_result(fmt::format("{}Results in {}: {}\n", summarise(result, clock.elapsed_ms() / 1000),
                           arguments.output.string(), fmt::join(files, ", ")));
  spectator.show_result(result);
  if (result.trajectory.empty() && arguments.localize_only) {
    throw Error(fmt::format("no frame was found in {}. Check that it is a map of this place", arguments.atlas.string()),
                Error::Kind::failed);
  }
  if (result.trajectory.empty()) {
    throw Error(poses_given ? "none of the frames that have a pose is readable"
                            : "no frame could be tracked. Check that the images are lit, and see the warnings above",
                Error::Kind::failed);
  }
  check_dense_map_is_whole(result);
}

}  // namespace plumbline
