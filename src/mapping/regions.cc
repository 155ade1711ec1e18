#include "mapping/regions.h"

#include <algorithm>
#include <deque>
#include <set>

namespace plumbline {
namespace {

// So many edges into what earlier regions have covered, so that their borders come free too.
constexpr int overlap_edges = 8;

std::size_t observations_by(const Keyframe& keyframe) {
  std::size_t count = 0;
  for_each_kind([&]<class Kind>(Kind kind) {
    count += Kind::vertices * std::ranges::count_if(keyframe.landmarks[kind], [](auto id) { return bool{id}; });
  });
  return count;
}

std::vector<KeyframeId> grow_region(const Atlas& atlas, KeyframeId seed, const std::set<KeyframeId>& covered,
                                    std::size_t max_observations) {
  std::vector<KeyframeId> region;
  std::set<KeyframeId> reached{seed};
  std::size_t observations = 0;
  for (std::deque<std::pair<KeyframeId, int>> frontier{{seed, 0}}; !frontier.empty(); frontier.pop_front()) {
    const auto [id, edges_into_covered] = frontier.front();
    observations += observations_by(atlas.keyframes[id]);
    if (observations > max_observations && !region.empty()) break;
    region.push_back(id);
    for (const KeyframeId other : atlas.keyframes[id].edge_neighbours()) {
      const int edges = covered.contains(other) ? edges_into_covered + 1 : 0;
      if (edges <= overlap_edges && reached.insert(other).second) frontier.emplace_back(other, edges);
    }
  }
  std::ranges::sort(region);
  return region;
}

}  // namespace

std::vector<KeyframeId> region_around(const Atlas& atlas, KeyframeId id, std::size_t max_observations) {
  return grow_region(atlas, id, {}, max_observations);
}

std::vector<std::vector<KeyframeId>> regions_of(const Atlas& atlas, MapId map, std::size_t max_observations) {
  std::vector<KeyframeId> all = atlas.keyframes_of(map);
  std::size_t observations = 0;
  for (const KeyframeId id : all) observations += observations_by(atlas.keyframes[id]);
  if (observations <= max_observations) return {std::move(all)};

  std::vector<std::vector<KeyframeId>> regions;
  std::set<KeyframeId> covered;
  for (const KeyframeId seed : all) {
    if (covered.contains(seed)) continue;
    regions.push_back(grow_region(atlas, seed, covered, max_observations));
    covered.insert(regions.back().begin(), regions.back().end());
  }
  return regions;
}

}  // namespace plumbline
