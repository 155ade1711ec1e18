#pragma once

#include <filesystem>

namespace plumbline {

// By its name or its first bytes, however damaged the rest may be.
bool is_meant_as_atlas(const std::filesystem::path& file);

}  // namespace plumbline
