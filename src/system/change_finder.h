// Where one coarse depth image contradicts earlier ones.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "features/surface.h"
#include "plumbline/options.h"

namespace plumbline {

// An earlier view, which the dense map has been given.
struct Witness {
  std::shared_ptr<const Surface> surface;
  SE3 witness_from_camera;
  bool is_glimpse = false;  // It shows only what had changed then, and overrules all before it there.
};

// Neighbouring facets at which something has come or gone.
struct Change {
  std::vector<Eigen::Vector2i> facets;
  std::vector<Vector3> points;  // For each, what has come or gone, in the camera's frame.
  bool leaves_void = false;     // Something has gone, and the camera measures nothing behind it.
};

struct ChangeRules {
  Lens lens;
  DepthOptions noise;
  double range_m = 0;

  // More than noise, and the errors of poses and calibration, explain.
  [[nodiscard]] double margin_m(double depth_m) const;
};

// The witnesses come oldest first. While the camera moves, a view that is mostly at odds with them is taken to have a
// wrong pose, and shows no change.
std::vector<Change> find_changes(const ChangeRules& rules, const Surface& now, std::span<const Witness> witnesses,
                                 bool is_at_rest);

}  // namespace plumbline
