// One function per command. Each returns if it did its work, and throws an Error otherwise.
#pragma once

#include <filesystem>
#include <functional>
#include <vector>

#include "cli/spectator.h"
#include "plumbline/options.h"
#include "plumbline/upkeep.h"
#include "sim/recording_writer.h"

namespace plumbline {

// What is made only if it is asked for.
struct Models {
  bool scan = false;
  bool colmap = false;

  [[nodiscard]] bool any() const { return scan || colmap; }
};

struct RunArguments {
  std::filesystem::path input;
  std::filesystem::path output;
  std::vector<std::filesystem::path> calibration;
  std::vector<std::string> topics;
  std::filesystem::path poses;  // Empty: find them by SLAM.
  std::filesystem::path atlas;  // To continue. Empty: start a new one.
  bool localize_only = false;
  bool save_labels = false;
  Models models;
  std::optional<ViewArguments> view;
  Options options;
  std::vector<std::filesystem::path> masks;  // The left one, then the right.
  std::optional<double> start_s;
  std::optional<double> end_s;
  std::optional<Place> initial_pose;
  bool is_mono = false;
  std::string odometry;  // A file or a topic. Empty: none.
  std::filesystem::path resume;
  bool names_dense_method = false;  // It was asked for, and is not just the default or that of the loaded map.
};

struct MergeArguments {
  std::vector<std::filesystem::path> atlases;  // At least one.
  std::filesystem::path output;
  std::vector<std::string> links;
  bool as_json = false;
};

struct EditArguments {
  std::filesystem::path atlas;
  std::filesystem::path output;
  int map = 0;
  Edit edit;  // The rest of it is yet to be read from these:
  std::vector<std::string> stretches;
  std::optional<std::string> transform;
  std::filesystem::path survey;
  std::optional<std::string> crop;
  std::vector<std::string> places;
  bool as_json = false;
};

struct InfoArguments {
  std::filesystem::path input;  // Empty: describe the calibration alone.
  std::vector<std::filesystem::path> calibration;
  std::vector<std::string> topics;
  bool quick = false;
  bool as_json = false;
  std::filesystem::path poses;
  bool is_mono = false;
};

struct EvalArguments {
  std::vector<std::filesystem::path> trajectories;  // At least one estimate, then the reference.
  bool with_scale = false;
  bool as_json = false;
  std::filesystem::path page;  // Empty: none.
};

void run_command(RunArguments arguments);
// The options start as those of the run that last wrote the atlas.
void export_command(const std::filesystem::path& atlas_file, const std::filesystem::path& output,
                    const std::function<Options(Options)>& change_options, const Models& models, int map);
void view_command(const std::filesystem::path& input, const ViewArguments& view,
                  const std::function<Options(Options)>& change_options, bool changes_options, bool with_scan, int map);
void merge_command(const MergeArguments& arguments);
void edit_command(const EditArguments& arguments);
void info_command(const InfoArguments& arguments);
void simulate_command(const SimulationOptions& options, const std::filesystem::path& output);
void eval_command(const EvalArguments& arguments);
void demo_command(const std::filesystem::path& output, int frames);

}  // namespace plumbline
