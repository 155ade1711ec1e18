#pragma once

#include "sparse/atlas.h"
#include "tracking/setup.h"

namespace plumbline {

// Scales a map about its world's origin.
void rescale_map(MapId map, double factor, Atlas& atlas);

void set_scale_unknown(MapId map, bool is_unknown, Atlas& atlas);

// Puts the maps of a single camera into metres once the IMU has shown their size, and measures that again as they grow.
class MapScale {
 public:
  // Keeps references to both.
  MapScale(const Setup& setup, Atlas& atlas) : setup_(setup), atlas_(atlas) {}

  // Takes each keyframe once it has been adjusted. Returns whether its map has been scaled, and may have found gravity.
  bool add(KeyframeId id);

  // For a map whose recording has ended.
  void finish(MapId map);

 private:
  bool measure(MapId map, std::size_t max_keyframes, double max_sigma);

  const Setup& setup_;
  Atlas& atlas_;
  std::set<MapId> scaled_;  // By this recording. No other map that is in metres changes its size.
  int keyframes_ = 0;       // Since the last of those became metric,
  int next_check_ = 0;      // and at which of them it is measured again.
};

}  // namespace plumbline
