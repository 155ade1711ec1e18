#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/text.h"
#include "cli/atlas_keeper.h"
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/dense_files.h"
#include "cli/folder_lock.h"
#include "cli/frame_table.h"
#include "cli/given_poses.h"
#include "cli/impatience_watch.h"
#include "cli/interrupt.h"
#include "cli/output_folder.h"
#include "cli/playback.h"
#include "cli/posed_frames.h"
#include "cli/reconstruction_result.h"
#include "cli/step_progress.h"
#include "io/atomic_file.h"
#include "io/input_file.h"
#include "io/timestamp.h"
#include "plumbline/plumbline.h"
#include "scan/scanner.h"

namespace plumbline {
namespace {

using PosesByTime = std::map<std::int64_t, StampedPose>;

// Tracking, mapping and dense mapping have the first claim on a thread each.
constexpr int min_threads_to_decode_ahead = 4;

std::string_view name_of(TrackingState state) {
  if (state == TrackingState::inertial) return "on the IMU alone";
  if (state == TrackingState::wheels) return "on the wheels";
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

// A further Ctrl-C, or a place that gives no scan, costs only the models.
template <class Source>
void add_models(Source& source, const RunArguments& arguments, Spectator& spectator, RunResult& result) {
  StepProgress progress(interruptions());
  source.on_progress([&](std::string_view step, std::size_t done, std::size_t total) {
    spectator.show_step(step);
    progress(step, done, total);
  });
  try {
    gather_models(source, arguments.models, arguments.output, result);
  } catch (const Interrupted&) {
    result.statistics.warnings.emplace_back(
        "interrupted before the scan or the COLMAP model was whole. `plumbline export` makes them from an atlas");
  } catch (const NoSurface& error) {
    result.failure = error.what();
  }
}

void fuse_posed_frames(Recording& recording, const PosesByTime& poses, const RunArguments& arguments,
                       const LiveRun& run, Spectator& spectator, RunResult& result) {
  const Options& options = run.options;
  DenseMapper mapper(run.rig, options);
  std::optional<PosedFrames> kept;
  if (arguments.models.any()) kept.emplace(run.rig, options);
  spectator.start(run, [&] { return mapper.dense(); });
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
    if (kept) kept->add(frame, world_from_camera);
    result.trajectory.push_back({frame.time_ns, world_from_camera});
    return "given poses";
  });
  result.interrupted = interrupted();
  spectator.stop(result);
  result.dense = mapper.dense();
  if (options.segmentation.enabled) result.segments = mapper.segments();
  result.statistics = mapper.statistics();
  result.statistics.frames = result.statistics.tracked = static_cast<int>(result.trajectory.size());
  if (kept && !result.trajectory.empty()) add_models(*kept, arguments, spectator, result);
}

void track_and_map(Recording& recording, const MapFiles& files, const std::optional<Place>& start, LiveRun run,
                   Spectator& spectator, RunResult& result) {
  const Options& options = run.options;
  Slam slam(run.rig, options, files);
  if (start) slam.set_initial_pose(start->world_from_camera, start->map);
  run.caption.places = places_in(0, slam.places());
  result.live_trajectory.emplace();
  const bool has_dense_map = options.dense.method != DenseMethod::none;
  spectator.start(run, [&] { return has_dense_map ? std::optional(slam.dense()) : std::nullopt; });
  result.dropped = play(recording, options.realtime, [&](const Frame& frame) {
    const Stopwatch stopwatch;
    const Estimate estimate = slam.track(frame);
    result.frame_table->add(estimate, stopwatch.elapsed_ms());
    spectator.see(frame, estimate, stopwatch.elapsed_ms(), [&] { return slam.snapshot(); });
    if (estimate.has_pose()) {
      result.live_trajectory->push_back({estimate.time_ns, estimate.world_from_camera});
    }
    const bool is_unscaled = estimate.state == TrackingState::tracking && estimate.is_scale_unknown;
    return is_unscaled ? "tracking, scale unknown" : name_of(estimate.state);
  });
  result.interrupted = interrupted();
  spectator.stop(result);
  print_note(result.interrupted ? "interrupted: finishing the map so far" : "finishing the map");
  {
    const ImpatienceWatch watch(files.record);
    slam.finish();
  }
  if (!files.record.empty() && !std::filesystem::exists(files.record)) {
    create_folder(files.record.parent_path());
    slam.save(files.record);
    print_note(fmt::format("{} was removed during the run, and has been written again", files.record.string()));
  }
  gather_maps(slam, recording.rig(), options, result);
  result.found_rig = run.rig.corrected(result.statistics.calibration);
}

// Empty for a run that has not failed.
std::string failure_of(const RunArguments& arguments, const RunResult& result) {
  if (result.statistics.tracked > 0) return result.failure.empty() ? dense_map_failure(result) : result.failure;
  if (arguments.localize_only)
    return fmt::format("no frame was found in {}. Check that it is a map of this place", arguments.atlas.string());
  return arguments.poses.empty()
             ? "no frame could be tracked. Check that the images are lit, and see the warnings above"
             : "none of the frames that have a pose is readable";
}

Rig with_masks(Rig rig, const std::vector<std::filesystem::path>& files) {
  if (files.size() > 2) throw Error("--mask can be given twice at most: for the left camera, then for the right");
  if (!files.empty()) rig.mask = Mask::load(files[0]);
  if (files.size() == 2) rig.right_mask = Mask::load(files[1]);
  rig.validate();
  return rig;
}

void refuse_what_needs_depth(const RunArguments& arguments) {
  for (const auto& [is_asked, need, flag] :
       {std::tuple(arguments.names_dense_method, "a dense map needs", "--map"),
        {arguments.options.segmentation.enabled, "segments need", "--segment"},
        {arguments.models.scan, "a scan needs", "--scan"},
        {!arguments.poses.empty(), "fusing given poses needs", "--poses"},
        {arguments.initial_pose.has_value(), "an initial pose needs", "--initial-pose"}}) {
    if (!is_asked) continue;
    throw Error(
        fmt::format("{} depth, which a single camera does not measure. Leave out {}, or use an RGB-D or stereo "
                    "recording without --mono",
                    need, flag));
  }
}

PathHider folders_of(const RunArguments& arguments) {
  std::vector paths{arguments.input, arguments.output, arguments.poses, arguments.atlas, arguments.resume};
  if (is_present(arguments.odometry)) paths.emplace_back(arguments.odometry);
  paths.insert(paths.end(), arguments.calibration.begin(), arguments.calibration.end());
  return PathHider(paths);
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
  if (result.dense) parts.push_back(counted(count_dense_points(*result.dense), "dense point"));
  if (result.segments) parts.push_back(counted(result.segments->size(), "segment"));
  text += fmt::format(".\nMap: {}.\n", fmt::join(parts, ", "));
  if (result.sparse_map) {
    text += fmt::format("{}, {}, {}.\n", counted(statistics.maps, "map"), counted(statistics.loops, "loop"),
                        counted(statistics.relocalisations, "relocalisation"));
  }
  if (statistics.is_scale_unknown && statistics.tracked > 0)
    text += "The scale is unknown: lengths are in the map's own unit, not in metres.\n";
  if (const auto& focal = statistics.calibration.focal_px) {
    text += fmt::format("The lens was estimated: its focal length is {:.1f} ± {:.1f} pixels. See calibration.yaml.\n",
                        focal->value, focal->sigma);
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

  Recording recording = (arguments.is_mono ? Recording::open_mono : Recording::open)(
      arguments.input, arguments.calibration, arguments.topics);
  if (!arguments.odometry.empty()) recording.use_odometry(arguments.odometry);
  if (recording.is_live() && poses_given) throw Error("--poses is for recordings, not for a live camera");
  if (recording.is_live()) options.realtime = arguments.options.realtime = true;
  const Rig rig = with_masks(recording.rig(), arguments.masks);
  if (rig.is_mono) {
    refuse_what_needs_depth(arguments);
    options.dense.method = arguments.options.dense.method = DenseMethod::none;
  }
  make_dense_map(recording.rig(), options);  // Refuses what cannot be done, before the output folder is touched.
  const bool decode_ahead = options.threads == 0 || options.threads >= min_threads_to_decode_ahead;
  recording.set_decode_ahead(decode_ahead);
  if (decode_ahead && options.threads > 0) --options.threads;
  Warnings pose_warnings;
  const PosesByTime poses =
      poses_given ? select_posed_frames(recording, arguments.poses, pose_warnings) : PosesByTime();
  if (arguments.start_s || arguments.end_s) recording.keep_between(arguments.start_s.value_or(0), arguments.end_s);
  Spectator spectator(arguments.view);
  const FolderLock folder_lock(arguments.output);
  prepare_output_folder(arguments.output, arguments.models);
  RunResult result{.caption = {recording.rig().camera, options.segmentation.enabled},
                   .without_folders = folders_of(arguments)};
  if (arguments.save_labels) result.labels = std::make_unique<LabelFolder>(arguments.output);

  // What is known already is said now, while stopping the run still saves time.
  const auto input_warnings = [&] {
    std::vector<std::string> all = pose_warnings.messages();
    std::ranges::move(recording.warnings(), std::back_inserter(all));
    return all;
  };
  const std::vector<std::string> early_warnings = input_warnings();
  print_warnings(early_warnings);
  const LiveRun run{rig,
                    options,
                    result.caption,
                    {.name = name_in_page(arguments.input),
                     .listed_frames = recording.size(),
                     .warnings = result.without_folders(early_warnings)},
                    result.without_folders};

  MapFiles map_files{.load = arguments.atlas, .localize_only = arguments.localize_only, .resume = arguments.resume};
  if (!poses_given && !arguments.localize_only) map_files.record = arguments.output / atlas_name;
  try {
    AtlasKeeper keeper(map_files.record, map_files.load);
    if (poses_given) {
      fuse_posed_frames(recording, poses, arguments, run, spectator, result);
    } else {
      result.frame_table = std::make_unique<FrameTable>(arguments.output, recording.times_ns());
      track_and_map(recording, map_files, arguments.initial_pose, run, spectator, result);
    }
    if (!poses_given && arguments.models.any() && result.statistics.tracked > 0) {
      Reconstruction reconstruction(arguments.localize_only ? map_files.load : map_files.record, options);
      add_models(reconstruction, arguments, spectator, result);
    }
    std::vector<std::string> warnings = input_warnings();
    std::ranges::move(result.statistics.warnings, std::back_inserter(warnings));
    result.statistics.warnings = warnings;
    print_warnings({warnings.begin() + std::ssize(early_warnings), warnings.end()});

    result.failure = failure_of(arguments, result);
    std::vector<std::string> files = write_results(arguments, result);
    if (result.statistics.tracked > 0) keeper.run_has_succeeded();
    if (!map_files.record.empty()) files.emplace_back(atlas_name);
    print_result(fmt::format("{}Results in {}: {}\n", summarise(result, clock.elapsed_ms() / 1000),
                             arguments.output.string(), fmt::join(files, ", ")));
  } catch (const std::exception& error) {
    spectator.show_failure(error.what());
    throw;
  }
  spectator.show_result(result);
  if (!result.failure.empty()) throw Error(result.failure, Error::Kind::failed);
}

}  // namespace plumbline
