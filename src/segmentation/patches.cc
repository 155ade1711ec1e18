#include "segmentation/patches.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "base/disjoint_sets.h"

namespace plumbline {
namespace {

constexpr int max_clearance = 32;
constexpr int min_core_cells = 15;
constexpr float narrow_share = 0.7F;  // A passage is narrow below this share of the widths on both sides.

std::vector<int> measure_clearance(const CellGrid& grid, const Relief& relief, const Borders& borders) {
  std::vector<int> clearance(grid.size());
  const int width = grid.width(), first = grid.first(), last = grid.last();
  for (int i = first; i < last; ++i) {
    if (relief.has(i) && borders[i] == 0)
      clearance[i] = std::min(std::min(clearance[i - width] + 1, max_clearance), clearance[i - 1] + 1);
  }
  for (int i = last - 1; i >= first; --i)
    clearance[i] = std::min(std::min(clearance[i], clearance[i + width] + 1), clearance[i + 1] + 1);
  return clearance;
}

// A watershed of the clearance: patches start at their widest places, and stay apart where they meet in a narrow one.
void flood_cores(const CellGrid& grid, Patches& patches) {
  std::array<std::vector<int>, max_clearance + 1> levels;
  for (int i = grid.first(); i < grid.last(); ++i) {
    if (patches.clearance[i] > 0) levels[patches.clearance[i]].push_back(i);
  }
  DisjointSets basins(1);
  std::vector<int> peaks{0};
  std::vector<int>& basin_of = patches.of_cell;
  for (int level = max_clearance; level > 0; --level) {
    for (const int cell : levels[level]) {
      int own = 0, highest = 0;
      for (const int neighbour : grid.neighbours(cell)) {
        if (basin_of[neighbour] == 0 || basin_of[neighbour] == own) continue;
        int other = basins.root_of(basin_of[neighbour]);
        // Earlier basins have the higher peaks.
        if (own != 0 && own != other &&
            static_cast<float>(level) >= narrow_share * static_cast<float>(peaks[std::max(own, other)])) {
          basins.attach(std::max(own, other), std::min(own, other));
          own = other = std::min(own, other);
        }
        if (patches.clearance[neighbour] > highest) {
          highest = patches.clearance[neighbour];
          own = other;
        }
      }
      if (own == 0) {
        own = basins.add();
        peaks.push_back(level);
      }
      basin_of[cell] = own;
    }
  }

  std::vector<int> sizes(peaks.size()), numbers(peaks.size());
  for (int& basin : basin_of) ++sizes[basin = basins.root_of(basin)];
  for (int basin = 1; basin < std::ssize(sizes); ++basin)
    numbers[basin] = sizes[basin] >= min_core_cells ? ++patches.count : 0;
  for (int& basin : basin_of) basin = numbers[basin];
}

// How badly a cell fits a plane, or nothing if it is not on that surface at all. A surface may curve away a little.
std::optional<int> misfit_cost(const CellGrid& grid, const Relief& relief, const Vector3f& plane, int cell) {
  constexpr float cost_per_sigma = 3, max_cost = 64, max_misfit_cells = 4, max_misfit_sigmas = 3;
  const float depth_m = 1 / relief.smooth[cell], sigma_m = relief.sigma[cell] * square(depth_m);
  const float misfit_m = std::abs(plane.dot(grid.ray(cell)) * depth_m - 1) / plane.norm();
  if (misfit_m < max_misfit_cells * grid.cell_rad() * depth_m + max_misfit_sigmas * sigma_m)
    return static_cast<int>(std::min(cost_per_sigma * misfit_m / sigma_m, max_cost));
  return std::nullopt;
}

// Borders are wide, and would cost a small object a third of its area. Each patch therefore continues its plane into
// them, and a cell goes to the patch that reaches it with the least misfit on the way: Dijkstra, with a bucket per
// cost.
void share_out_borders(const CellGrid& grid, const Relief& relief, Patches& patches) {
  std::vector<int> costs(grid.size());
  std::vector<std::vector<int>> buckets(1);
  for (int i = grid.first(); i < grid.last(); ++i) {
    if (patches.of_cell[i] != 0 || !relief.has(i)) continue;
    costs[i] = std::numeric_limits<int>::max();
    std::ranges::copy_if(grid.neighbours(i), std::back_inserter(buckets[0]),
                         [&](int cell) { return patches.of_cell[cell] != 0; });
  }
  for (int cost = 0; cost < std::ssize(buckets); ++cost) {
    for (const int cell : std::exchange(buckets[cost], {})) {
      if (costs[cell] != cost) continue;
      const Vector3f plane = plane_at(grid, relief, patches.source[cell]);
      for (const int next : grid.neighbours(cell)) {
        if (costs[next] <= cost + 1 || relief.jumps(cell, next)) continue;
        const std::optional<int> misfit = misfit_cost(grid, relief, plane, next);
        if (!misfit || cost + 1 + *misfit >= costs[next]) continue;
        costs[next] = cost + 1 + *misfit;
        patches.of_cell[next] = patches.of_cell[cell];
        patches.source[next] = patches.source[cell];
        buckets.resize(std::max<std::size_t>(buckets.size(), costs[next] + 1));
        buckets[costs[next]].push_back(next);
      }
    }
  }
}

// What fits no neighbour's plane is too thin to have had a core.
void add_leftovers(const CellGrid& grid, const Relief& relief, Patches& patches) {
  std::vector<int> stack;
  for (int seed = grid.first(); seed < grid.last(); ++seed) {
    if (patches.of_cell[seed] != 0 || !relief.has(seed)) continue;
    patches.of_cell[seed] = ++patches.count;
    for (stack = {seed}; !stack.empty();) {
      const int cell = stack.back();
      stack.pop_back();
      for (const int next : grid.neighbours(cell)) {
        if (patches.of_cell[next] != 0 || !relief.has(next) || relief.jumps(cell, next)) continue;
        patches.of_cell[next] = patches.count;
        stack.push_back(next);
      }
    }
  }
}

}  // namespace

Patches find_patches(const CellGrid& grid, const Relief& relief, const Borders& borders) {
  Patches patches{.of_cell = std::vector<int>(grid.size()),
                  .source = std::vector<int>(grid.size()),
                  .clearance = measure_clearance(grid, relief, borders)};
  std::iota(patches.source.begin(), patches.source.end(), 0);
  flood_cores(grid, patches);
  share_out_borders(grid, relief, patches);
  add_leftovers(grid, relief, patches);
  return patches;
}

}  // namespace plumbline
