#pragma once

#include <vector>

#include "sparse/keyframe.h"

namespace plumbline {

// A flat copy of the map around the camera. Tracking reads this, and never the map itself.
struct LocalMap : PerKind<Landmarks> {
  std::vector<View> views;
  bool is_makeshift = false;  // Of the camera's own last views, so it needs keyframes also when only localising.
};

}  // namespace plumbline
