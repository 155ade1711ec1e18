#pragma once

#include <filesystem>
#include <string>

#include "viewer/scene.h"

namespace plumbline {

// False in a build without npm.
bool has_viewer();

// Without a scene, so it asks its server for one.
std::string empty_page();

// A page that holds its scene, in less than 30 MB.
void write_page(const std::filesystem::path& file, const FinishedRun& run);

// The chunks of these kinds in such a page. None if the file is missing, or is no such page.
std::vector<std::pair<ChunkKey, std::string>> read_page(const std::filesystem::path& file,
                                                        std::initializer_list<ChunkKind> kinds);

}  // namespace plumbline
