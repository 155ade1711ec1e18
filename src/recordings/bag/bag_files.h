#pragma once

#include <filesystem>
#include <vector>

#include "io/warnings.h"

namespace plumbline {

// The files of the bag that a folder holds, in order: those that its metadata.yaml lists, or else all that are there.
std::vector<std::filesystem::path> find_bag_files(const std::filesystem::path& folder, Warnings& warnings);

}  // namespace plumbline
