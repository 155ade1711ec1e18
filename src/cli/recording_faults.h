#pragma once

#include "plumbline/recording.h"

namespace plumbline {

// Reads the frames as a run would, or only a few, and returns the warnings about the input that it would give. `poses`
// may be empty.
std::vector<std::string> find_faults(Recording& recording, const std::filesystem::path& poses, bool quick);

}  // namespace plumbline
