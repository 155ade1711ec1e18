#pragma once

#include <string>

#include "cli/commands.h"
#include "cli/run_result.h"
#include "eval/trajectory_error.h"

namespace plumbline {

std::string report_json(const RunArguments& arguments, const RunResult& result);
std::string error_json(const TrajectoryError& error);

}  // namespace plumbline
