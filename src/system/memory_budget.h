// How Options::memory_mb is shared out. The shares size caches only, so no result depends on them.
#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>

#include "plumbline/options.h"
#include "plumbline/rig.h"

namespace plumbline {

struct MemoryBudget {
  std::size_t total_bytes = 0;
  std::size_t sparse_cache_bytes = 0;  // Features and landmarks.
  std::size_t dense_bytes = 0;         // The dense map, its segments and the writing of results.
  std::size_t skeleton_bytes = 0;      // What grows with the map and cannot wait: poses, links and the place index.
};

// Refuses a budget that is too small for this rig's images, and names the least that would do.
MemoryBudget divide_memory(const Options& options, const Rig& rig);

// The machine's memory, or the lowest limit of this process's control groups. `root` stands for "/".
std::optional<std::size_t> usable_memory_bytes(const std::filesystem::path& root = "/");

}  // namespace plumbline
