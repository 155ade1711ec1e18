// The two file formats of OctoMap. Both list a tree of depth 16 around the origin, depth first.
#pragma once

#include <string>

#include "dense/octomap/occupancy_map.h"

namespace plumbline {

enum class OctomapFormat {
  binary,  // .bt: an OcTree, each leaf free or occupied.
  full,    // .ot: a ColorOcTree with log-odds.
};

// Gives the file in parts, none larger than a tile. Throws if the map reaches further from the origin than that tree.
void encode_octomap(const OccupancyMap& map, OctomapFormat format, const std::function<void(std::string_view)>& write);

}  // namespace plumbline
