#include "segmentation/regions.h"

#include <algorithm>
#include <functional>
#include <map>

#include "base/disjoint_sets.h"
#include "segmentation/patches.h"

namespace plumbline {
namespace {

constexpr int min_region_cells = 50;
// A clear border has this many links, and so many more for each open one.
constexpr int min_rival_links = 10, rival_links_per_open = 3;

// The links between neighbouring cells of two patches, by what lies between them.
struct Contact {
  int open = 0;
  int border = 0;
  int jump = 0;
  int beside_border = 0;  // Both cells lie in the same flank of a border, which says nothing.
  int clearance = 0;      // Of the widest passage.

  void operator+=(const Contact& other) {
    open += other.open;
    border += other.border;
    jump += other.jump;
    beside_border += other.beside_border;
    clearance = std::max(clearance, other.clearance);
  }
  [[nodiscard]] bool is_clear_border() const { return border >= min_rival_links + rival_links_per_open * open; }
  [[nodiscard]] int touching() const { return open + border + beside_border; }
};

Contact link_between(const CellGrid& grid, const Relief& relief, const Patches& patches, int a, int b) {
  if (relief.jumps(a, b)) return {.jump = 1};
  if (const int clearance = std::min(patches.clearance[a], patches.clearance[b]); clearance > 0)
    return {.open = 1, .clearance = clearance};
  const auto to_source = [&](int cell) -> Vector2f {
    return grid.place_of(patches.source[cell]) - grid.place_of(cell);
  };
  return to_source(a).dot(to_source(b)) > 0 ? Contact{.beside_border = 1} : Contact{.border = 1};
}

class PatchGraph {
 public:
  PatchGraph(const CellGrid& grid, const Relief& relief, const Patches& patches)
      : sets_(patches.count + 1), sizes_(patches.count + 1), contacts_(patches.count + 1) {
    for (int cell = grid.first(); cell < grid.last(); ++cell) {
      const int patch = patches.of_cell[cell];
      if (patch == 0) continue;
      ++sizes_[patch];
      for (const int next : {cell + 1, cell + grid.width()}) {
        const int other = patches.of_cell[next];
        if (other == 0 || other == patch) continue;
        const Contact link = link_between(grid, relief, patches, cell, next);
        contacts_[patch][other] += link;
        contacts_[other][patch] += link;
      }
    }
  }

  // Two patches are one if most of their contact is open. A gap in a long border is not, so it does not leak. The
  // widest passages go first, so that the doubtful ones are judged by the whole contact of two grown regions.
  void join_open_contacts() {
    std::vector<std::array<int, 3>> passages;
    for (int a = 1; a < std::ssize(contacts_); ++a) {
      for (const auto& [b, contact] : contacts_[a]) {
        if (a < b && contact.open > 0) passages.push_back({contact.clearance, a, b});
      }
    }
    std::ranges::sort(passages, std::greater());
    for (const auto& [clearance, first, second] : passages) {
      const int a = sets_.root_of(first), b = sets_.root_of(second);
      if (a == b) continue;
      if (const Contact& contact = contacts_[a].at(b); contact.open > contact.border + contact.jump) join(a, b);
    }
  }

  void absorb_scraps() {
    for (int scrap = 1; scrap < std::ssize(contacts_); ++scrap) {
      if (sizes_[scrap] >= min_region_cells || contacts_[scrap].empty()) continue;
      const auto& [other, contact] =
          *std::ranges::max_element(contacts_[scrap], {}, [](const auto& entry) { return entry.second.touching(); });
      if (contact.touching() > 0) join(scrap, other);
    }
  }

  Regions to_regions(const Patches& patches) {
    std::vector<int> roots;
    for (int patch = 1; patch <= patches.count; ++patch) {
      if (sizes_[patch] >= min_region_cells) roots.push_back(patch);
    }
    std::ranges::stable_sort(roots, std::greater(), [&](int root) { return sizes_[root]; });
    Regions regions{.of_cell = patches.of_cell};
    std::vector<int> numbers(sizes_.size());
    for (const int root : roots) numbers[root] = ++regions.count;
    for (int patch = 1; patch <= patches.count; ++patch) numbers[patch] = numbers[sets_.root_of(patch)];
    for (int& region : regions.of_cell) region = numbers[region];
    for (const int root : roots) {
      for (const auto& [other, contact] : contacts_[root]) {
        if (numbers[root] < numbers[other] && contact.is_clear_border())
          regions.rivals.emplace(numbers[root], numbers[other]);
      }
    }
    return regions;
  }

 private:
  void join(int a, int b) {
    const auto [gone, kept] = sizes_[a] < sizes_[b] ? std::pair(a, b) : std::pair(b, a);
    sets_.attach(gone, kept);
    sizes_[kept] += std::exchange(sizes_[gone], 0);
    for (const auto& [other, contact] : std::exchange(contacts_[gone], {})) {
      contacts_[other].erase(gone);
      if (other == kept) continue;
      contacts_[other][kept] += contact;
      contacts_[kept][other] += contact;
    }
  }

  DisjointSets sets_;
  std::vector<int> sizes_;
  std::vector<std::map<int, Contact>> contacts_;
};

}  // namespace

Regions find_regions(const CellGrid& grid, const Relief& relief, const Borders& borders) {
  const Patches patches = find_patches(grid, relief, borders);
  PatchGraph graph(grid, relief, patches);
  graph.join_open_contacts();
  graph.absorb_scraps();
  return graph.to_regions(patches);
}

}  // namespace plumbline
