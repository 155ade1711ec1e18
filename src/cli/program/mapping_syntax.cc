// The commands that make a map or build one again, and the flags that set their options.
#include <memory>

#include "cli/commands.h"
#include "cli/console.h"
#include "cli/number_flags.h"
#include "cli/program/syntax.h"
#include "plumbline/error.h"
#include "plumbline/reconstruction.h"
#include "recordings/calibration/tuning.h"

namespace plumbline {
namespace {

struct RunFlags {
  std::string input;
  std::string output = "out";
  std::vector<std::string> calibration;
  std::vector<std::string> topics;
  std::vector<std::string> masks;
  std::string odometry;
  std::string resume;
  std::string poses;
  std::string atlas;
  std::optional<std::string> initial_pose;
  std::optional<double> start_s;
  std::optional<double> end_s;
  int map_number = 0;
  bool localize_only = false;
  bool is_mono = false;
  bool segment = false;
  bool save_labels = false;
  Models models;
  bool view = false;
  ViewArguments viewer;
  std::optional<std::string> preset;
  std::string config;
  std::vector<std::string> settings;
  std::vector<std::pair<std::string, std::string>> shorthands;  // Option keys and values, from flags like --voxel.

  [[nodiscard]] Options options(Options options = {}) const {
    if (preset) options.use_preset(*preset);
    if (!config.empty()) options.load(config);
    for (const std::string& setting : settings) {
      const std::size_t equals = setting.find('=');
      if (equals == std::string::npos) throw Error("--set takes KEY=VALUE, not '" + setting + "'");
      options.set(setting.substr(0, equals), setting.substr(equals + 1));
    }
    for (const auto& [key, value] : shorthands) options.set(key, value);
    options.segmentation.enabled |= segment || save_labels;
    return options;
  }

  // A run's segments go with its octree, unless they are asked for again.
  [[nodiscard]] Options options_to_rebuild(Options stored) const {
    if (options(stored).dense.method != DenseMethod::octree) stored.segmentation.enabled = false;
    return options(stored);
  }
};

void add_shorthand(CLI::App& command, RunFlags& flags, const char* name, const char* kind, const char* key,
                   const char* help) {
  const auto store = [&flags, key](const std::string& value) { flags.shorthands.emplace_back(key, value); };
  command.add_option_function<std::string>(name, store, help)->type_name(kind);
}

void add_settings(CLI::App& command, RunFlags& flags) {
  add_path(command, "--config", flags.config, "FILE", "Options in YAML, as `plumbline options` prints them");
  command.add_option("--set", flags.settings, "Set one option; repeatable")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

std::array<CLI::Option*, 3> add_server(CLI::App& command, ViewArguments& view) {
  return {add_path(command, "--host", view.address.host, "ADDRESS", "Where the viewer listens (default: 127.0.0.1)"),
          command.add_option("--port", view.address.port, "Its port (default: 8417, or a free one)")
              ->type_name("N")
              ->check(CLI::Range(0, 65535).description("")),
          command.add_flag_callback("--no-browser", [&view] { view.opens_browser = false; }, "Only print its address")};
}

void add_memory(CLI::App& command, RunFlags& flags) {
  add_shorthand(command, flags, "--memory", "MB", "memory_mb",
                "Budget of the whole process; the results are the same (default: half the machine's memory)");
}

void add_scan(CLI::App& command, RunFlags& flags) {
  command.add_flag("--scan", flags.models.scan, "Make a light, upright, textured mesh: scan.glb");
}

void add_models(CLI::App& command, RunFlags& flags) {
  add_scan(command, flags);
  command.add_flag("--colmap", flags.models.colmap, "Write undistorted images and their COLMAP model into colmap/");
}

// For a dense map that is built from an atlas.
void add_rebuild(CLI::App& command, RunFlags& flags) {
  add_map_number(command, flags.map_number);
  add_shorthand(command, flags, "--map", "METHOD", "dense.method", "The dense map (default: as in the run)");
  add_shorthand(command, flags, "--voxel", "METRES", "dense.voxel_m", "Edge of its voxels (default: as in the run)");
  command.add_flag("--segment", flags.segment, "Segment it, even if the run did not");
  add_memory(command, flags);
  add_settings(command, flags);
  command.get_option("--set")->each([](const std::string& setting) {
    for (const char* section :
         {"keypoints.", "errors.", "tracking.", "imu.", "wheels.", "mapping.", "loops.", "lines."}) {
      if (!setting.starts_with(section) || setting.starts_with("lines.enabled")) continue;
      print_warnings({"--set " + setting + " changes nothing here, since nothing is tracked again. Give it to `run`"});
    }
  });
}

// The settings of ORB-SLAM and PLVS hold options too, which every other way to set one overrides.
Options options_in(const std::vector<std::string>& calibration) {
  const Tuning tuning = read_tuning({calibration.begin(), calibration.end()});
  Options options;
  for (const auto& [key, value] : tuning.options) options.set(key, value);
  std::string ignored;
  for (const std::string& key : tuning.ignored) ignored += (ignored.empty() ? "" : ", ") + key;
  if (!ignored.empty()) print_note("ignored settings: " + ignored);
  return options;
}

// A loaded map keeps its dense method, unless the run is to segment, which needs the octree.
Options options_of_run(const RunFlags& flags) {
  Options base = options_in(flags.calibration);
  const Options asked = flags.options(base);
  if (flags.atlas.empty() || asked.segmentation.enabled || base.dense.method != DenseOptions().method) return asked;
  const DenseMethod stored = Reconstruction::stored_options(flags.atlas).dense.method;
  if (stored != DenseMethod::none) base.dense.method = stored;
  return flags.options(base);
}

void add_run(CLI::App& app) {
  const auto flags = std::make_shared<RunFlags>();
  CLI::App& run = *app.add_subcommand("run", "Track the camera through a recording and map what it sees");
  const auto add_value = [&](const char* name, const char* kind, const char* key, const char* help) {
    add_shorthand(run, *flags, name, kind, key, help);
  };
  const auto add_switch = [&](const char* name, const char* key, const char* value, const char* help) {
    run.add_flag_callback(name, [flags, key, value] { flags->shorthands.emplace_back(key, value); }, help);
  };
  add_path(run, "INPUT", flags->input, "",
           "A dataset folder, a bag, an .oni, a video, camera:openni2 or camera:/dev/videoN")
      ->required();
  add_path(run, "-o,--output", flags->output, "DIR", "Where the results go (default: out)");
  add_path(run, "--calib", flags->calibration, "FILE", "Calibration; repeatable (default: what INPUT holds)")
      ->allow_extra_args(false);
  add_topics(run, flags->topics);
  add_mono(run, flags->is_mono);
  add_path(run, "--mask", flags->masks, "FILE", "An image whose black pixels are ignored; twice for left and right")
      ->allow_extra_args(false);
  run.add_option("--start", flags->start_s, "Begin so many seconds after the input's first frame")->type_name("S");
  run.add_option("--end", flags->end_s, "End so many seconds after it")->type_name("S");
  add_value("--map", "METHOD", "dense.method",
            "The dense map: octree (default), multiscale, octomap, tsdf, esdf or none");
  add_value("--voxel", "METRES", "dense.voxel_m", "Edge of a voxel of the dense map (default: follows the rig)");
  run.add_flag("--segment", flags->segment, "Split the octree map into objects and surfaces");
  run.add_flag("--save-labels", flags->save_labels, "The same, and write each fused frame's labels as an image");
  add_models(run, *flags);
  add_memory(run, *flags);
  add_switch("--no-lines", "lines.enabled", "false", "Track and map points only");
  add_switch("--no-imu", "imu.enabled", "false", "Ignore the recording's IMU");
  add_path(run, "--poses", flags->poses, "FILE", "Skip SLAM: fuse the frames that this TUM trajectory lists");
  add_path(run, "--odometry", flags->odometry, "FILE|TOPIC",
           "A wheeled base's poses: TUM rows, or a bag's nav_msgs/Odometry")
      ->excludes("--poses");
  CLI::Option* const load_map =
      add_path(run, "--load-map", flags->atlas, "ATLAS", "Continue the map in this atlas.plumb");
  load_map->excludes("--poses");
  run.add_flag("--localize", flags->localize_only, "Only find the camera in that map")->needs(load_map);
  run.add_option("--initial-pose", flags->initial_pose,
                 "Roughly where the camera starts in it: a place, or \"x y z qx qy qz qw\"")
      ->type_name("POSE")
      ->needs(load_map);
  add_path(run, "--resume", flags->resume, "FILE",
           "Start where this file says that the last run stopped, and keep it current")
      ->excludes("--poses");
  add_switch("--no-loops", "loops.enabled", "false", "Close no loops and merge no maps");
  add_switch("--realtime", "realtime", "true", "Feed frames at the recording's pace, dropping them when late");
  CLI::Option* const view = run.add_flag("--view", flags->view, "Show the growing map in a browser");
  for (CLI::Option* const option : add_server(run, flags->viewer)) option->needs(view);
  run.add_option("--preset", flags->preset, "fast, balanced (default) or accurate")->type_name("NAME");
  add_value("--threads", "N", "threads", "Most threads to use (default: one per stage)");
  add_settings(run, *flags);
  run.callback([flags] {
    run_command({.input = flags->input,
                 .output = flags->output,
                 .calibration = {flags->calibration.begin(), flags->calibration.end()},
                 .topics = flags->topics,
                 .poses = flags->poses,
                 .atlas = flags->atlas,
                 .localize_only = flags->localize_only,
                 .save_labels = flags->save_labels,
                 .models = flags->models,
                 .view = flags->view ? std::optional(flags->viewer) : std::nullopt,
                 .options = options_of_run(*flags),
                 .masks = {flags->masks.begin(), flags->masks.end()},
                 .start_s = flags->start_s,
                 .end_s = flags->end_s,
                 .initial_pose = flags->initial_pose
                                     ? std::optional(initial_pose_in(flags->atlas, *flags->initial_pose))
                                     : std::nullopt,
                 .is_mono = flags->is_mono,
                 .odometry = flags->odometry,
                 .resume = flags->resume,
                 .names_dense_method =
                     flags->options({.dense = {.method = DenseMethod::none}}).dense.method != DenseMethod::none});
  });
}

void add_export(CLI::App& app) {
  const auto flags = std::make_shared<RunFlags>();
  CLI::App& command = *app.add_subcommand("export", "Rebuild a run's results from its atlas, without tracking again");
  add_path(command, "ATLAS", flags->atlas, "", "An atlas.plumb")->required();
  add_path(command, "-o,--output", flags->output, "DIR", "Where the results go")->required();
  add_rebuild(command, *flags);
  add_models(command, *flags);
  command.callback([flags] {
    export_command(
        flags->atlas, flags->output, [&](const Options& stored) { return flags->options_to_rebuild(stored); },
        flags->models, flags->map_number);
  });
}

void add_view(CLI::App& app) {
  const auto flags = std::make_shared<RunFlags>();
  CLI::App& command = *app.add_subcommand("view", "Show a finished run in a browser");
  add_path(command, "INPUT", flags->input, "", "The folder that a run wrote, or an atlas.plumb")->required();
  add_server(command, flags->viewer);
  add_rebuild(command, *flags);
  add_scan(command, *flags);
  command.callback([flags] {
    const bool changes_options = flags->models.scan || flags->segment || !flags->config.empty() ||
                                 !flags->settings.empty() || !flags->shorthands.empty() || flags->map_number != 0;
    view_command(
        flags->input, flags->viewer, [&](const Options& stored) { return flags->options_to_rebuild(stored); },
        changes_options, flags->models.scan, flags->map_number);
  });
}

}  // namespace

void add_mapping_commands(CLI::App& app) {
  add_run(app);
  add_export(app);
  add_view(app);
}

}  // namespace plumbline
