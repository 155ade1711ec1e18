#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "cli/commands.h"
#include "cli/run_result.h"

namespace plumbline {

// A run keeps this one up to date as it goes, and nothing ever removes it.
constexpr const char* atlas_name = "atlas.plumb";

constexpr const char* trajectory_name = "trajectory.txt";
constexpr const char* cloud_name = "cloud.ply";
constexpr const char* page_name = "index.html";

// Creates the folder, and throws now if the results could not be written to it later.
void prepare_output_folder(const std::filesystem::path& folder, const Models& models = {});

// Replaces the results of an earlier run as a whole: none of them is touched before all new files are on the disk, and
// none stays behind, but for the files of a map in which the run has only localised. Returns the names of the files,
// and adds to the warnings if one had to be left out.
std::vector<std::string> write_results(const RunArguments& arguments, RunResult& result);

// The same without a report, and without removing any file.
std::vector<std::string> write_export(const std::filesystem::path& folder, RunResult& result);

// Empty unless the dense map stopped at its memory limit. It is for after the results have been written.
std::string dense_map_failure(const RunResult& result);

}  // namespace plumbline
