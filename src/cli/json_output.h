#pragma once

#include <string>

#include "cli/commands.h"
#include "cli/run_result.h"
#include "eval/trajectory_error.h"

namespace plumbline {

std::string report_json(const RunArguments& arguments, const RunResult& result);
// An object for one estimate, and a list of them for several.
std::string error_json(std::span<const NamedError> estimates);
std::string merge_json(const MergeReport& report);
std::string edit_json(const EditReport& report);

std::string_view name_of(JoinMethod method);

}  // namespace plumbline
