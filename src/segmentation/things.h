// From the labelled points of a map to things that have a kind and a size.
#pragma once

#include <vector>

#include "dense/upright.h"

namespace plumbline {

// Both lists have an entry for every possible label.
struct Things {
  Upright upright;
  std::vector<Label> thing_of;     // The label of a thing's largest part. Zero for a crumb that touches no thing.
  std::vector<SegmentKind> kinds;  // By that label.
};

// Crumbs join the neighbour that they touch most, and the parts of a piece of furniture each other.
Things find_things(const PointStream& cloud, double voxel_m, const Upright& upright);

// Expects the labels of things. It leaves merged_ids empty.
std::vector<MapSegment> describe_things(const PointStream& cloud, const Things& things);

}  // namespace plumbline
