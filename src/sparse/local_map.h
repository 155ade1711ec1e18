#pragma once

#include <vector>

#include "sparse/keyframe.h"

namespace plumbline {

// A flat copy of the map around the camera. Tracking reads this, and never the map itself.
struct LocalMap : PerKind<Landmarks> {
  std::vector<View> views;

  // When only localising:
  bool is_makeshift = false;  // It holds the camera's own last views,
  bool is_confirmed = false;  // and the loaded map has borne out the last of them.
  bool is_withheld = false;   // It is empty and has to stay so, since mapping doubts the pose.
};

}  // namespace plumbline
