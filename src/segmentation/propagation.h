// From the map's labels to a view's regions (Tateno, Tombari and Navab 2015).
#pragma once

#include <span>
#include <vector>

#include "dense/octree/centroid_map.h"
#include "segmentation/label_book.h"
#include "segmentation/occluded_planes.h"
#include "segmentation/regions.h"

namespace plumbline {

// A voxel that lies on the surface which a cell shows. It is valid until the map changes.
struct SeenVoxel {
  Voxel* voxel;
  int cell;
  Label label;  // The voxel's current one.
};

// Renders the map into the view. The cost follows what lies within the view's range, not the size of the map.
std::vector<SeenVoxel> sight_voxels(CentroidMap& map, const LabelBook& book, const CellGrid& grid, const Relief& relief,
                                    const SE3& world_from_camera);

struct Cover {
  Label label;
  int voxels;  // Those of the label that lie in the region.
};

// For each region, the labels that it covers, the one that it overlaps most first. Rivals never share one.
using RegionLabels = std::vector<std::vector<Cover>>;
RegionLabels match_labels(const Regions& regions, std::span<const SeenVoxel> sightings, const LabelBook& book);

// Tells the book which labels the view shows as one and which apart.
void weigh_evidence(const Regions& regions, const RegionLabels& labels, const OccludedPlanes& planes, LabelBook& book);

// The label of each cell. A region with several is divided between them as the map has it, since it may be the view
// that misses a border. That is left to the evidence of more views.
std::vector<Label> paint_cells(const CellGrid& grid, const Regions& regions, const RegionLabels& labels,
                               std::span<const SeenVoxel> sightings);

}  // namespace plumbline
