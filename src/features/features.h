#pragma once

#include <vector>

#include "features/keypoint_grid.h"
#include "features/kinds.h"
#include "features/line_tiles.h"
#include "features/surface.h"

namespace plumbline {

template <class Kind>
using FeatureList = std::vector<typename Kind::Feature>;

// All that SLAM keeps of a keyframe's images. From here on, nothing depends on the kind of sensor.
struct Features : PerKind<FeatureList> {
  KeypointGrid grid;  // By raw pixel.
  LineTiles tiles;
  Surface surface;
  double scene_depth_m = 1;  // A typical depth, against which a change of position is large or small.

  // Builds the grid and the tiles from the points and lines.
  void index(const Lens& lens) {
    std::vector<Keypoint> raw = points;
    for (Keypoint& keypoint : raw) keypoint.pixel = lens.distort(keypoint.pixel.cast<double>()).cast<float>();
    grid = KeypointGrid(raw, {Vector2::Zero(), Vector2(lens.pinhole().width, lens.pinhole().height)});
    tiles = LineTiles(lines, lens.pinhole());
  }
};

// These need a feature that has depth.
inline Vector3 backproject(const Pinhole& pinhole, const Keypoint& keypoint) {
  return pinhole.backproject(keypoint.pixel.cast<double>(), keypoint.depth_m);
}
inline Segment3 backproject(const Pinhole& pinhole, const Keyline& keyline) {
  return {pinhole.backproject(keyline.pixels.start, keyline.start_depth_m),
          pinhole.backproject(keyline.pixels.end, keyline.end_depth_m)};
}

}  // namespace plumbline
