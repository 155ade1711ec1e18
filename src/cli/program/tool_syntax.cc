// The commands that edit, describe, simulate and measure.
#include <memory>

#include "cli/commands.h"
#include "cli/console.h"
#include "cli/program/syntax.h"

namespace plumbline {
namespace {

constexpr int max_simulated_frames = 1'000'000;

void add_merge(CLI::App& app) {
  const auto flags = std::make_shared<MergeArguments>();
  CLI::App& merge = *app.add_subcommand("merge", "Join the maps that show one place, into a new atlas");
  add_path(merge, "ATLAS", flags->atlases, "", "The atlases. The first one's world frame stays")->required();
  add_path(merge, "-o,--output", flags->output, "FILE", "The new atlas")->required();
  merge
      .add_option("--link", flags->links,
                  "A rough first_from_second, as \"x y z qx qy qz qw\"; one for each later atlas")
      ->type_name("POSE")
      ->allow_extra_args(false);
  merge.add_flag("--json", flags->as_json, "Print JSON");
  merge.callback([flags] { merge_command(*flags); });
}

void add_edit(CLI::App& app) {
  const auto flags = std::make_shared<EditArguments>();
  CLI::App& edit =
      *app.add_subcommand("edit", "Drop what is wrong, set the world frame, crop and name places, into a new atlas");
  const auto add = [&](const char* name, const char* kind, auto& target, const char* help) {
    edit.add_option(name, target, help)->type_name(kind)->allow_extra_args(false);
  };
  add_path(edit, "ATLAS", flags->atlas, "", "An atlas.plumb")->required();
  add_path(edit, "-o,--output", flags->output, "FILE", "The new atlas")->required();
  add_map_number(edit, flags->map);
  add("--drop-loop", "N", flags->edit.drop_loops, "Undo a loop; repeatable, like all that drop");
  add("--drop-map", "N", flags->edit.drop_maps, "Drop a map");
  add("--drop-visit", "N", flags->edit.drop_visits, "Drop a visit");
  add("--drop-time", "TIMES", flags->stretches,
      "Drop \"FROM TO\" of the latest visit, or \"VISIT FROM TO\", in seconds");
  add("--drop-place", "NAME", flags->edit.drop_places, "Drop a place");
  edit.add_flag("--upright", flags->edit.upright, "Put z up, the floor at zero, and x and y along the walls");
  add("--transform", "POSE", flags->transform, "new_world_from_world, as \"x y z qx qy qz qw\"");
  add_path(edit, "--survey", flags->survey, "FILE", "Set the frame from rows of a point or place, and its true x y z");
  add("--crop", "BOX", flags->crop, "Keep \"xmin ymin zmin xmax ymax zmax\" of the new frame");
  add("--place", "NAME=WHERE", flags->places,
      "Name a pose, or where the camera was at \"[VISIT] SECONDS\"; repeatable");
  edit.add_flag("--json", flags->as_json, "Print JSON");
  edit.callback([flags] { edit_command(*flags); });
}

void add_info(CLI::App& app) {
  struct Flags {
    std::string input;
    std::vector<std::string> calibration;
    std::vector<std::string> topics;
    bool quick = false;
    bool json = false;
    std::string poses;
    bool is_mono = false;
  };
  const auto flags = std::make_shared<Flags>();
  CLI::App& info = *app.add_subcommand("info", "Describe an atlas, a recording or a calibration");
  add_path(info, "INPUT", flags->input, "", "An atlas.plumb, or whatever `run` takes");
  add_path(info, "--calib", flags->calibration, "FILE", "A recording's calibration; without INPUT, describe just this")
      ->allow_extra_args(false);
  add_topics(info, flags->topics);
  add_mono(info, flags->is_mono);
  add_path(info, "--poses", flags->poses, "FILE", "Also hold these poses against the recording's depth");
  info.add_flag("--quick", flags->quick, "Decode only a few of a recording's images");
  info.add_flag("--json", flags->json, "Print JSON");
  info.callback([flags] {
    info_command({flags->input,
                  {flags->calibration.begin(), flags->calibration.end()},
                  flags->topics,
                  flags->quick,
                  flags->json,
                  flags->poses,
                  flags->is_mono});
  });
}

void add_frames(CLI::App& command, int& frames) {
  command.add_option("--frames", frames, "How many frames (default: the scene's whole path)")
      ->type_name("N")
      ->check(CLI::Range(1, max_simulated_frames).description(""));
}

void add_simulate(CLI::App& app) {
  struct Flags {
    SimulationOptions options;
    std::string output;
  };
  const auto flags = std::make_shared<Flags>();
  CLI::App& simulate = *app.add_subcommand("simulate", "Render a recording with exact ground truth");
  simulate.add_option("SCENE", flags->options.scene, "room, bare_room, corridor or block")->type_name("");
  add_path(simulate, "-o,--output", flags->output, "DIR", "Where the recording goes")->required();
  const auto set_sensor = [flags](const std::string& name) {
    flags->options.sensor = name == "rgbd"     ? SensorKind::rgbd
                            : name == "stereo" ? SensorKind::stereo
                                               : SensorKind::fisheye;
  };
  simulate.add_option_function<std::string>("--sensor", set_sensor, "The kind of camera (default: rgbd)")
      ->check(CLI::IsMember({"rgbd", "stereo", "fisheye"}));
  simulate.add_flag("--imu", flags->options.imu, "Add an IMU, with noise and bias");
  simulate.add_flag("--wheels", flags->options.wheels, "Put the camera on a wheeled base, with odometry that drifts");
  add_path(simulate, "--motion", flags->options.motion, "DIR",
           "Fly a real EuRoC trajectory with its IMU log and rig, through a hall in place of SCENE");
  simulate.add_option("--mishap", flags->options.mishaps, "Let something go wrong, such as body or frozen; repeatable")
      ->type_name("KIND")
      ->allow_extra_args(false);
  simulate.add_option("--seed", flags->options.seed, "Seed of the random numbers (default: 0)")->type_name("N");
  add_frames(simulate, flags->options.frames);
  simulate.add_flag_callback("--no-noise", [flags] { flags->options.noise = false; }, "Leave out the sensor's noise");
  simulate.callback([flags] { simulate_command(flags->options, flags->output); });
}

void add_eval(CLI::App& app) {
  const auto flags = std::make_shared<EvalArguments>();
  CLI::App& eval = *app.add_subcommand("eval", "Measure the error of trajectories, and say where it comes from");
  add_path(eval, "TRAJECTORY", flags->trajectories, "", "One or more estimates, and last the reference")
      ->required()
      ->expected(2, -1);
  eval.add_flag("--scale", flags->with_scale, "Align with a scale too");
  add_path(eval, "--page", flags->page, "FILE", "Write a web page that lays the estimates over the reference");
  eval.add_flag("--json", flags->as_json, "Print JSON instead of a table");
  eval.callback([flags] { eval_command(*flags); });
}

void add_demo(CLI::App& app) {
  struct Flags {
    std::string output = "out/demo";
    int frames = 0;
  };
  const auto flags = std::make_shared<Flags>();
  CLI::App& demo = *app.add_subcommand("demo", "Simulate a room, map it and measure the error");
  add_path(demo, "-o,--output", flags->output, "DIR", "Where the recording and the results go (default: out/demo)");
  add_frames(demo, flags->frames);
  demo.callback([flags] { demo_command(flags->output, flags->frames); });
}

}  // namespace

void add_tool_commands(CLI::App& app) {
  add_merge(app);
  add_edit(app);
  add_info(app);
  add_simulate(app);
  add_eval(app);
  add_demo(app);
  app.add_subcommand("options", "Print every option with its default and meaning, as a config file")->callback([] {
    print_result(Options().to_yaml());
  });
}

}  // namespace plumbline
