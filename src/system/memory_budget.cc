#include "system/memory_budget.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <fstream>

#include "plumbline/error.h"

namespace plumbline {
namespace {

constexpr double bytes_per_mb = 1 << 20;

// The program, its threads and the queues between them, which hold images.
constexpr double program_mb = 50, program_bytes_per_pixel = 200;
constexpr double adjustment_mb = 60;  // For max_adjusted_observations.

constexpr double sparse_cache_share = 0.1, min_sparse_cache_mb = 16, max_sparse_cache_mb = 64;
constexpr double min_dense_mb = 48, min_skeleton_mb = 16;

// Of what is left. The dense map needs much to work well at all, and the skeleton much only in a very large place.
constexpr double first_mb = 200, dense_share_of_first = 0.6, dense_share_of_rest = 0.35;

// Without a budget. A dense cache that holds more than the camera's surroundings gains little.
constexpr double share_of_machine = 0.5;
constexpr double ample_dense_mb = 128, ample_dense_bytes_per_pixel = 400;

// None for a missing file, and for "max".
std::optional<std::size_t> number_in(const std::filesystem::path& file, std::string_view label = {}) {
  std::ifstream stream(file);
  for (std::string word; !label.empty() && stream >> word && word != label;) {
  }
  std::size_t number = 0;
  return stream >> number ? std::optional(number) : std::nullopt;
}

}  // namespace

std::optional<std::size_t> usable_memory_bytes(const std::filesystem::path& root) {
  std::optional<std::size_t> least;
  const auto consider = [&](std::optional<std::size_t> bytes) {
    if (bytes && (!least || *bytes < *least)) least = bytes;
  };
  if (const auto kb = number_in(root / "proc/meminfo", "MemTotal:")) consider(*kb * 1024);

  // Lines such as "0::/a/b" (version 2) and "4:memory:/a/b". A limit on any group above also holds.
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool is_unified = line.starts_with("0::");
    const std::size_t path_start = line.find(":/");
    if (path_start == std::string::npos || (!is_unified && line.find(":memory:") == std::string::npos)) continue;
    std::filesystem::path folder = root / (is_unified ? "sys/fs/cgroup" : "sys/fs/cgroup/memory");
    const char* const limit = is_unified ? "memory.max" : "memory.limit_in_bytes";
    consider(number_in(folder / limit));
    for (const std::filesystem::path& name : std::filesystem::path(line.substr(path_start + 2)))
      consider(number_in((folder /= name) / limit));
  }
  return least;
}

MemoryBudget divide_memory(const Options& options, const Rig& rig) {
  const double pixels_per_mb = static_cast<double>(rig.camera.width) * rig.camera.height / bytes_per_mb;
  const double fixed_mb = program_mb + program_bytes_per_pixel * pixels_per_mb + adjustment_mb;
  const double least_mb = std::ceil(fixed_mb + min_sparse_cache_mb + min_dense_mb + min_skeleton_mb);
  if (options.memory_mb > 0 && options.memory_mb < least_mb) {
    throw Error(
        fmt::format("a memory budget of {} MB is too small for images of {}x{}: the least that will do is {} MB",
                    options.memory_mb, rig.camera.width, rig.camera.height, least_mb));
  }
  double total_mb = options.memory_mb;
  if (total_mb == 0)
    total_mb =
        std::max(least_mb, share_of_machine * static_cast<double>(usable_memory_bytes().value_or(0)) / bytes_per_mb);

  const double cache_mb = std::clamp(sparse_cache_share * total_mb, min_sparse_cache_mb, max_sparse_cache_mb);
  const double left_mb = total_mb - fixed_mb - cache_mb;
  double dense_mb = std::max(min_dense_mb, dense_share_of_first * std::min(left_mb, first_mb) +
                                               dense_share_of_rest * std::max(left_mb - first_mb, 0.0));
  if (options.memory_mb == 0)
    dense_mb = std::min(dense_mb, ample_dense_mb + ample_dense_bytes_per_pixel * pixels_per_mb);

  const auto bytes = [](double mb) { return static_cast<std::size_t>(std::max(mb, 0.0) * bytes_per_mb); };
  return {bytes(total_mb), bytes(cache_mb), bytes(dense_mb), bytes(left_mb - dense_mb)};
}

}  // namespace plumbline
