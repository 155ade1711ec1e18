// The part of the map around a keyframe.
#pragma once

#include <map>
#include <span>
#include <unordered_map>
#include <vector>

#include "sparse/atlas.h"
#include "sparse/local_map.h"

namespace plumbline {

// Up to `count` of the keyframes that share most with this one.
std::vector<KeyframeId> best_covisible(const Atlas& atlas, KeyframeId id, int count);

// The shortest way along edges to each keyframe within reach. It is the way over which the two have drifted apart.
std::map<KeyframeId, double> path_lengths_m(const Atlas& atlas, KeyframeId from, double max_m);

// Up to `count` other keyframes, not far along the edges, whose view is like this one's, going by their poses. Nearest
// first.
std::vector<KeyframeId> nearest_by_pose(const Atlas& atlas, KeyframeId id, int count);

// The keyframe, then those near it in the covisibility graph and in space.
std::vector<KeyframeId> neighbourhood_of(const Atlas& atlas, KeyframeId id);

// Each landmark that these keyframes see, once.
template <class Kind>
std::vector<const MappedLandmark<Kind>*> landmarks_seen_by(const Atlas& atlas, std::span<const KeyframeId> keyframes) {
  const LandmarkTable<Kind>& table = atlas.landmarks[Kind{}];
  std::unordered_map<KeyframeId, std::vector<bool>> listed;  // By origin and feature.
  std::vector<const MappedLandmark<Kind>*> result;
  for (const KeyframeId keyframe : keyframes) {
    for (const LandmarkId<Kind> id : atlas.keyframes[keyframe].landmarks[Kind{}]) {
      if (!id) continue;
      std::vector<bool>& is_listed = listed[id.origin];
      if (id.feature < std::ssize(is_listed) && is_listed[id.feature]) continue;
      result.push_back(&table[id]);
      if (id.feature >= std::ssize(is_listed)) is_listed.resize(2 * id.feature + 1);
      is_listed[id.feature] = true;
    }
  }
  return result;
}

// Whether its observations fix where a landmark is. Any two views of a line meet in some line, so one that has no
// depth needs a third to confirm it.
bool is_located(const Atlas& atlas, const MappedLandmark<Points>& point);
bool is_located(const Atlas& atlas, const MappedLandmark<Lines>& line);

// A copy of these keyframes and of the located landmarks that they see.
LocalMap copy_local_map(const Atlas& atlas, std::span<const KeyframeId> keyframes);

}  // namespace plumbline
