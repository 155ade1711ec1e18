// From borders to patches: connected areas, which are also cut at every narrow place, since that may be a gap in a
// border.
#pragma once

#include <vector>

#include "segmentation/borders.h"

namespace plumbline {

struct Patches {
  int count = 0;             // They are numbered from one.
  std::vector<int> of_cell;  // Zero for none.
  // For a cell on a border, the cell beside that border whose plane it continues. Else itself.
  std::vector<int> source;
  std::vector<int> clearance;  // A cell's distance from the nearest border or hole.
};

Patches find_patches(const CellGrid& grid, const Relief& relief, const Borders& borders);

}  // namespace plumbline
